"""The resource that tells a run where its work is done."""

import dagster as dg
from pydantic import Field


class WorkerResource(dg.ConfigurableResource):
    """The study's workers: local processes, or a Dask cluster's."""

    workers: int | None = Field(default=None, ge=1, description="Local processes. Default: as in study.toml.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler's address.")
