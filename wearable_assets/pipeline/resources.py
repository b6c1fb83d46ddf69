"""The resource that tells a run where its study is, and where the work runs."""

from pathlib import Path

import dagster as dg
from pydantic import Field

from wearable_assets.engine.project import Project


class StudyResource(dg.ConfigurableResource):
    """The study's folders, and its workers: local processes, or a Dask cluster's."""

    study: str = Field(description="The study's folder.")
    output: str | None = Field(default=None, description="The output folder. Default: STUDY/output.")
    workers: int | None = Field(default=None, ge=1, description="Local processes. Default: as in study.toml.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler's address.")

    def folders(self) -> tuple[Path, Path | None]:
        return Path(self.study), Path(self.output) if self.output else None

    def project(self) -> Project:
        return Project.load(*self.folders())
