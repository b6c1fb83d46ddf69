import gc

import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """As in a worker. On small matrices more threads only spin, and most garbage collections find nothing."""
    gc.freeze()
    gc.set_threshold(50_000)
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _thumbnails(monkeypatch):
    """Figures are rendered small and in one pass. Fitting their layout takes three more, and tests/reports has that."""
    save = Figure.savefig

    def save_thumbnail(figure, path, **_):
        figure.set_layout_engine("none")
        save(figure, path, dpi=30)

    monkeypatch.setattr(Figure, "savefig", save_thumbnail)
