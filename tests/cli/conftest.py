from functools import partial

import pytest

from tests.cli.in_process import wearable
from wearable_assets.engine import refresh
from wearable_assets.engine.workers import NoWorkers


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `wearable` in this process, workers and all."""
    monkeypatch.setattr(refresh, "start_workers", lambda *_: NoWorkers())
    return partial(wearable, capsys)
