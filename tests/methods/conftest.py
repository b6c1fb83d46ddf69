import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def _thumbnails(monkeypatch):
    """Figures are rendered small and in one pass. Fitting their layout takes three more, and tests/reports has that."""
    save = Figure.savefig

    def save_thumbnail(figure, path, **_):
        figure.set_layout_engine("none")
        save(figure, path, dpi=30)

    monkeypatch.setattr(Figure, "savefig", save_thumbnail)
