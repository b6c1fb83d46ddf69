"""Noticing files of the output folder that were cut short or overwritten, and rebuilding them from what remains."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wearable_assets.errors import InputError
from wearable_assets.preprocess.tables import DEVICE_REPORTS, RAW_SAMPLES, RECORDINGS
from wearable_assets.stages.model import Model
from wearable_assets.store import models
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.manifest import MANIFEST, Manifest, StageResult, StoredFile, VisitManifest, table_file
from wearable_assets.store.releases import current_release, is_whole, open_warehouse
from wearable_assets.study.visit import VisitKey


def visit_manifests(output: OutputFolder, only: Iterable[VisitKey] | None = None) -> dict[VisitKey, VisitManifest]:
    """Every stored visit. A damaged manifest is rebuilt in memory; `heal` writes it."""
    folders = output.visits.glob("*") if only is None else filter(Path.exists, map(output.visit, only))
    found = (VisitManifest.read(folder) or _rebuilt(output, folder) for folder in sorted(folders))
    return {manifest.key: manifest for manifest in found if manifest and not manifest.is_empty}


def heal(output: OutputFolder) -> Iterator[str]:
    """Leaves the folder so that a plan finds what is missing, and yields a sentence for each damaged file.

    Only the output folder's writer may call it.
    """

    def damaged(path: Path, remedy: str) -> str:
        return f"{path.relative_to(output.root)} was damaged. {remedy}"

    for folder in (output.cohort, *sorted(output.visits.glob("*"))):
        manifest = (Manifest if folder == output.cohort else VisitManifest).read(folder)
        if manifest:
            for path in _set_aside_damaged_tables(manifest, folder):
                yield damaged(path, "It is computed again from what it was made of.")
        elif folder != output.cohort and (manifest := _rebuilt(output, folder)):
            manifest.write(folder)
            yield damaged(folder / MANIFEST, f"It was rebuilt from the stored files of {manifest.key}.")
        elif (folder / MANIFEST).exists():
            (folder / MANIFEST).unlink()
            yield damaged(folder / MANIFEST, "Its results are computed again from what they were made of.")
    release = current_release(output)
    if output.warehouse.is_symlink() and not (release and is_whole(output, release)):
        yield damaged(output.warehouse, "A new release takes its place.")
    for path in output.models.glob("[!.]*.json"):
        try:
            models.ModelFile.read(path)
        except InputError:
            path.unlink()
            with suppress(InputError, duckdb.Error):
                _restore_model(output, path.stem)
            lost = "That model is gone, unless it is the current one."
            yield damaged(path, "It was restored from the warehouse." if path.exists() else lost)


def _set_aside_damaged_tables(manifest: Manifest, folder: Path) -> list[Path]:
    """Reads only the files that are not as the manifest left them, and notes the sizes of those that are whole."""
    committed_ns, damaged, checked = (folder / MANIFEST).stat().st_mtime_ns, [], False
    for result in manifest.records.values():
        for table, path in result.files(folder).items():
            if not path.exists():
                continue
            status = path.stat()
            written_since = status.st_mtime_ns > committed_ns
            if written_since or status.st_size != result.sizes.get(table):
                checked = True
                if _rows_in(path, every_page=written_since or table in result.sizes) == result.rows[table]:
                    result.sizes[table] = status.st_size
                    continue
                damaged.append(path)
                if table == RAW_SAMPLES.name:  # it may be the only copy, of which someone could save a part
                    path.replace(path.with_suffix(".damaged"))
                else:
                    path.unlink()
    if checked:
        manifest.write(folder)
    return damaged


def _rows_in(path: Path, *, every_page: bool = False) -> int | None:
    """None if it can't be read."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            return sum(map(len, file.iter_batches())) if every_page else int(file.metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        if getattr(error, "errno", None) and path.exists():  # the disk or the permissions are at fault, not the file
            raise
        return None


def _rebuilt(output: OutputFolder, folder: Path) -> VisitManifest | None:
    """A manifest with the newest samples in the folder, from which the other stages are computed again."""
    samples = sorted(folder.glob(f"{RAW_SAMPLES.name}-*.parquet"), key=lambda path: path.stat().st_mtime_ns)
    release = current_release(output)
    published = release and any((output.root / name).parent == folder for name in release.viewed_files)
    if not published and not (folder / MANIFEST).exists():
        return None  # a refresh was stopped before it committed this visit
    readable = (path for path in sorted(folder.glob("[!.]*.parquet")) if _rows_in(path))
    ids = next((pl.read_parquet(path, columns=list(VisitKey._fields), n_rows=1, glob=False) for path in readable), None)
    if ids is None:
        return None
    manifest = VisitManifest(**ids.row(0, named=True))
    if release:
        manifest.timezone = json.loads(release.contents["visit"].get(str(manifest.key), "{}")).get("timezone")
    made_from = samples[-1].stem.rpartition("-")[2] if samples else ""
    paths = {table.name: table_file(folder, table.name, made_from) for table in (RAW_SAMPLES, RECORDINGS)}
    if _rows_in(reports := table_file(folder, DEVICE_REPORTS.name, made_from)) is not None:  # older samples have none
        paths[DEVICE_REPORTS.name] = reports
    rows = {table: _rows_in(path) for table, path in paths.items()}
    result = manifest.records[RAW_SAMPLES.name] = StageResult(
        fingerprint=made_from,
        computed_at=datetime.fromtimestamp((samples[-1] if samples else folder).stat().st_mtime, UTC),
        rows={table: count or 0 for table, count in rows.items()},
        sizes={table: -1 if rows[table] is None else path.stat().st_size for table, path in paths.items()},
    )
    if rows[RECORDINGS.name]:
        files = pl.read_parquet(paths[RECORDINGS.name], glob=False)
        for (name, sha256), own in files.group_by("source_path", "sha256", maintain_order=True):
            wrist = own["wrist"][0] if len(own) == 1 else "both"
            manifest.sources.append(StoredFile(source_path=str(name), sha256=str(sha256), wrist=wrist))
            result.warnings += [
                f"{name}: {text}" for texts in own["warnings"].drop_nulls() for text in texts.splitlines()
            ]
    return manifest


def _restore_model(output: OutputFolder, model_id: str) -> None:
    columns = "content, study_name, simulated, epoch_us(created_at)"
    with open_warehouse(output) as warehouse:
        rows = warehouse.sql(f"SELECT {columns} FROM models WHERE model_id = ?", params=[model_id]).fetchall()
    for content, study_name, simulated, created_us in rows:
        created_at = datetime.fromtimestamp(created_us / 1e6, UTC)
        models.remember(output, models.ModelFile(Model.from_json(content), study_name, simulated, created_at))
