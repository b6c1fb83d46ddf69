"""`wearable export`."""

from collections.abc import Sequence
from pathlib import Path

from wearable_assets.cli.terminal import tell
from wearable_assets.errors import InputError
from wearable_assets.export.exporting import export_tables
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import open_lock, open_warehouse


def export(study: Path, output: Path | None, folder: Path, form: str, tables: Sequence[str], lock: str | None) -> None:
    results = OutputFolder.of(study, output)
    if folder.resolve() == study.resolve() or folder.resolve().is_relative_to(results.locks):
        raise InputError(f"In {folder} the files could be taken for the study's own. Give a folder of their own.")
    with open_lock(results, lock) if lock else open_warehouse(results) as warehouse:
        [(release_id, simulated)] = warehouse.sql("SELECT release_id, simulated FROM release").fetchall()
        print(*export_tables(warehouse, tables, form, folder), sep="\n")
    tell(f"Exported from release {release_id}.{' Its data is simulated.' * simulated}")
