import gc
import os
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from tests.studies import Study, study_of_every_method, tiny_study


def pytest_xdist_setupnodes():
    """Each process of the tests has one core, like a worker."""
    os.environ.setdefault("POLARS_MAX_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keeps the tests of a file, and those of the study of every method, in one process, so fixtures are made once."""
    for item in items:
        group = (
            "every-method" if "refreshed_study" in item.fixturenames else f"{item.path.parent.name}-{item.path.stem}"
        )
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """As in a worker. On small matrices more threads only spin, and most garbage collections find nothing."""
    gc.freeze()
    gc.set_threshold(50_000)
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _thumbnails(request):
    """The quick tests render figures small and in one pass. Fitting a layout takes three more; the slow ones do."""
    save = Figure.savefig

    def save_thumbnail(figure, path, **options):
        figure.set_layout_engine("none")
        save(figure, path, dpi=30, format=options.get("format"))

    with pytest.MonkeyPatch.context() as patch:
        if not any(item.get_closest_marker("slow") for item in request.session.items):
            patch.setattr(Figure, "savefig", save_thumbnail)
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of other people's recordings. Tests skip without it; once it is named, a missing file fails."""
    folder = os.environ.get("WEARABLE_REFERENCE_DATA")
    if not folder:
        pytest.skip("WEARABLE_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def refreshed_study(tmp_path_factory):
    """A small simulated study, refreshed once with every method. Tests only read it."""
    study = study_of_every_method(tmp_path_factory.mktemp("every-method"))
    study.refresh()
    return study


@pytest.fixture(scope="session")
def _tiny_original(tmp_path_factory):
    study = tiny_study(tmp_path_factory.mktemp("tiny"))
    study.refresh()
    return study


@pytest.fixture
def study(_tiny_original, tmp_path):
    """A refreshed study of H001/visit1, H002/visit1 and S001/week01 with arm use alone, to change at will."""
    copy = Study(shutil.copytree(_tiny_original.root, tmp_path / "study", symlinks=True))
    copy.refresh()
    return copy
