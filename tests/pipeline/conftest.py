import dagster as dg
import pytest

from tests.pipeline.seeing import Deployment
from wearable_assets.engine import refresh
from wearable_assets.engine.workers import NoWorkers


@pytest.fixture
def blank(study, monkeypatch):
    """A refreshed study on an instance that knows nothing of it."""
    monkeypatch.setattr(refresh, "start_workers", lambda *_: NoWorkers())
    with dg.DagsterInstance.ephemeral() as instance:
        yield Deployment(study, instance)


@pytest.fixture
def shown(blank):
    """The same after a refresh through Dagster."""
    assert blank.refresh().success
    return blank
