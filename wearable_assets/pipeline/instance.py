"""The Dagster instance that a study's runs are recorded in: its own, in the output folder, or a team's."""

import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

import dagster as dg

from wearable_assets.errors import InputError, install_extra
from wearable_assets.store.atomic import aside, write_text
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.mutex import sole_writer
from wearable_assets.store.sweep import remove

_SETTINGS = """\
# Dagster's settings for this study. The file is yours to change; it is written only when it is missing.
telemetry:
  enabled: false
nux:
  enabled: false

# The runs log events only. Capturing their output would also capture the command line's progress display.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
# The folders of an instance, with the databases in each that Dagster can't do without.
_DATABASES = {"history": ("runs.db", "runs/index.db"), "schedules": ("schedules.db",)}


@contextmanager
def open_instance(output: OutputFolder, say: Callable[[str], None] = lambda _: None) -> Iterator[dg.DagsterInstance]:
    """Creates the instance if there is none, and replaces what is damaged. No result depends on it."""
    if not (output.dagster / "dagster.yaml").exists() or _damaged(output.dagster):
        with sole_writer(output, say):
            _renew(output.dagster, say)
    with _plain_path(output.dagster) as home, dg.DagsterInstance.from_config(str(home)) as instance:
        yield instance


def team_instance(home: Path) -> dg.DagsterInstance:
    """The instance that `[refresh] dagster_home` names. It is the team's to create and to repair."""
    settings = home / "dagster.yaml"
    if not settings.is_file():
        raise InputError(f"study.toml: refresh.dagster_home needs {settings}, which is not there. Correct the path.")
    if "postgres" in settings.read_text(encoding="utf-8") and not find_spec("dagster_postgres"):
        raise InputError(f"{settings} keeps its runs in Postgres. {install_extra('postgres')}")
    try:
        instance = dg.DagsterInstance.from_config(str(home))
        instance.get_runs(limit=1)
    except Exception as error:  # noqa: BLE001 (Dagster's, YAML's and the database driver's)
        unset = re.search(r'environment variable "(\w+)" which is not set', str(error))
        remedy = f"Set {unset[1]}." if unset else "Check that file, and that its database answers and lets us in."
        raise InputError(
            f"The Dagster instance of {settings} can't be opened ({type(error).__name__}). {remedy}"
        ) from None
    return instance


def _renew(home: Path, say: Callable[[str], None]) -> None:
    """New databases are made aside: a process that is killed halfway would leave some that Dagster can't open."""
    if damaged := _damaged(home):
        new = aside(home)
        write_text(new / "dagster.yaml", _SETTINGS)
        with _plain_path(new) as path, dg.DagsterInstance.from_config(str(path)) as instance:
            instance.get_runs(limit=1)
            instance.get_asset_keys(limit=1)
            instance.all_instigator_state()
        home.mkdir(exist_ok=True)
        for name in damaged:
            if (home / name).exists():
                say(f"Warning: Dagster's database in {home / name} was damaged. It begins anew; no result is lost.")
            remove(home / name)
            (new / name).rename(home / name)
        remove(new)
    if not (home / "dagster.yaml").exists():
        write_text(home / "dagster.yaml", _SETTINGS)


def _damaged(home: Path) -> list[str]:
    return [name for name, files in _DATABASES.items() if not all(is_whole(home / name / file) for file in files)]


def is_whole(database: Path) -> bool:
    """SQLite notes its size in its first page, so it notices a cut without reading the rest."""
    if not database.exists():
        return False
    try:
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            [(tables, pages, page_size)] = connection.execute(
                "SELECT count(*), page_count, page_size FROM sqlite_master, pragma_page_count, pragma_page_size"
            )
    except sqlite3.OperationalError:  # the disk is full or read-only, which says nothing of the file
        return True
    except sqlite3.DatabaseError:
        return False
    has_log = database.with_name(f"{database.name}-wal").exists()  # which completes a page that is half written
    return bool(tables and pages) and (has_log or database.stat().st_size % page_size == 0)


@contextmanager
def _plain_path(folder: Path) -> Iterator[Path]:
    """Dagster puts the folder's path into a URL as it is, where ? and % mean something else. A link avoids them."""
    if not {"?", "%"} & set(str(folder)):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="wearable-") as private:
        (link := Path(private) / "dagster").symlink_to(folder)
        yield link
