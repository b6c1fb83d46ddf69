"""Ctrl-C that arrives inside a library, which turns it into an error of its own or drops it."""

import signal
from contextlib import suppress

import duckdb
import pytest

from tests.cli.in_process import wearable
from wearable_assets.cli import querying
from wearable_assets.engine import marts
from wearable_assets.interrupts import heeding_interrupts
from wearable_assets.store import database
from wearable_assets.store.atomic import write_text


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupted_in_duckdb(*_, **__):
    class Rows:
        def __arrow_c_stream__(self, requested_schema=None):
            signal.raise_signal(signal.SIGINT)

    duckdb.connect().register("rows", Rows()).execute("FROM rows")


def test_duckdb_does_pass_it_on_as_an_error_of_its_own():
    with pytest.raises(duckdb.Error):
        interrupted_in_duckdb()


@pytest.mark.parametrize(
    ("owner", "name"), [(database, "describe"), (marts, "_write")], ids=["in the release", "in a SQL model"]
)
def test_a_refresh_stops_and_stores_no_failure(study, monkeypatch, owner, name):
    before = study.warehouse.readlink()
    study.edit("visits.csv", "S001,week01,UTC,1,", "S001,week01,UTC,2,")
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, interrupted_in_duckdb)
        with pytest.raises(KeyboardInterrupt):
            study.publish()
    assert study.warehouse.readlink() == before

    study.publish()
    assert study.failures == []
    assert study.warehouse.readlink() != before


def test_a_query_ends_as_stopped_and_not_as_faulty(study, capsys, monkeypatch):
    monkeypatch.setattr(querying, "batches", interrupted_in_duckdb)
    assert wearable(capsys, "query", study.root, "FROM visits") == (130, "", "")


def test_once_it_was_dropped_nothing_is_stored_but_by_those_who_clean_up(tmp_path):
    def work():
        try:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            write_text(tmp_path / "result", "")
        finally:
            write_text(tmp_path / "stopped", "")

    with pytest.raises(KeyboardInterrupt), heeding_interrupts():
        work()
    write_text(tmp_path / "later", "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["later", "stopped"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_one_that_was_dropped_after_the_last_write_ends_the_block():
    with pytest.raises(KeyboardInterrupt), heeding_interrupts(), suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
