from functools import partial

import pytest

from tests.cli.in_process import wearable
from tests.studies import InThisProcess
from wearable_assets.engine import session


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `wearable` in this process, workers and all."""
    monkeypatch.setattr(session, "start_workers", lambda *_: InThisProcess())
    return partial(wearable, capsys)
