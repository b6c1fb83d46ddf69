import json
import shutil
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.studies import Study

RELEASES = sorted(path.parent for path in (Path(__file__).parents[1] / "fixtures").glob("*/surface.json"))


@dataclass(frozen=True)
class Recorded:
    """What tests/fixtures/record_release.py kept of one release."""

    folder: Path

    @property
    def surface(self):
        return json.loads((self.folder / "surface.json").read_bytes())

    def unpack(self, root, *, raw_files):
        for path in self.folder.glob("*.tar.xz"):
            if raw_files or path.name != "raw.tar.xz":
                with tarfile.open(path) as archive:
                    archive.extractall(root, filter="tar")
        shutil.copytree(self.folder / "models", root / "models")
        return Study(root)


@pytest.fixture(scope="session", params=RELEASES, ids=lambda folder: folder.name)
def recorded(request):
    return Recorded(request.param)


@pytest.fixture(scope="session")
def untouched(recorded, tmp_path_factory):
    """The study as the release left it, less its device files. Tests only read it."""
    return recorded.unpack(tmp_path_factory.mktemp("untouched"), raw_files=False)


@pytest.fixture(scope="session")
def upgraded(recorded, tmp_path_factory):
    """The same, refreshed by today's code. Tests only read it.

    The methods now run on the cohort `late` too. The release stored its samples and computed no feature of them, so
    its scores come from today's stages whether or not their versions have risen.
    """
    study = recorded.unpack(tmp_path_factory.mktemp("upgraded"), raw_files=False)
    study.edit("study.toml", '["early"]', '["early", "late"]')
    with pytest.MonkeyPatch.context() as patch:  # pictures take long and are no promise; the slow test renders them
        patch.setattr(Figure, "savefig", lambda figure, path, **options: path.touch())
        study.refresh()
    return study
