"""Publishing: each release is a new read-only file, and `warehouse.duckdb` is a link to the newest."""

import json
import shutil
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path

import duckdb
from pydantic import BaseModel, ValidationError

from wearable_assets.errors import InputError
from wearable_assets.store import database
from wearable_assets.store.atomic import aside, replacing, sync, write_text
from wearable_assets.store.dataset import Dataset, Part, identifier, literal
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder

KEPT_RELEASES = 3


class Release(BaseModel):
    """What a release was made from, stored beside it.

    fingerprint: of everything that it depends on. No release is built while this stays the same.
    contents: digests by kind and name, from which the next release tells what changed.
    failures: the visits, methods and SQL models that had failed.
    viewed_files: the files that its views read, relative to the output folder. They stay as long as it does.
    root: where the output folder lay, since views name their files by absolute path.
    size_bytes: of its database, by which one that was cut is noticed. The first release noted neither.
    expires_on: the day on which a trial's next visit becomes overdue, so that a new release is due with no new file.
    inputs: the digests of the study as it was, by which a sensor sees a change without reading any result.
    copied: for each large table, a digest of its columns and one of each file whose rows it holds.
    """

    release_id: str
    created_at: datetime
    fingerprint: str
    timezone: str
    contents: dict[str, dict[str, str]]
    failures: list[str]
    viewed_files: list[str]
    root: str | None = None
    size_bytes: int | None = None
    expires_on: date | None = None
    inputs: dict[str, str] = {}
    copied: dict[str, list[str]] = {}


def release_file(output: OutputFolder, release_id: str) -> Path:
    return output.releases / f"{release_id}.duckdb"


def _read(path: Path) -> Release | None:
    """Without this file a release counts as unknown, and the next refresh builds a new one."""
    try:
        return Release.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def stored_releases(output: OutputFolder) -> list[Release]:
    """Oldest first."""
    found = filter(None, map(_read, output.releases.glob("[!.]*.json")))
    return sorted(found, key=lambda release: release.created_at)


def current_release(output: OutputFolder) -> Release | None:
    """None before the first, and also if a copy of the folder turned the link into a file."""
    if not output.warehouse.is_symlink() or not output.warehouse.exists():
        return None
    return _read(output.warehouse.resolve().with_suffix(".json"))


def is_whole(output: OutputFolder, release: Release) -> bool:
    """Whether its database is as it was written."""
    path = release_file(output, release.release_id)
    status = path.stat()
    written_since = status.st_mtime_ns > path.with_suffix(".json").stat().st_mtime_ns
    return release.size_bytes in (None, status.st_size) and (not written_since or _reads_to_the_end(path))


def _reads_to_the_end(path: Path) -> bool:
    try:
        with duckdb.connect(str(path), read_only=True) as connection:
            for (name,) in connection.sql("SELECT table_name FROM duckdb_tables()").fetchall():
                connection.sql(f"SELECT max(hash(t)) FROM {identifier(name)} AS t").fetchall()
    except duckdb.Error:
        return False
    return True


def open_warehouse(output: OutputFolder) -> duckdb.DuckDBPyConnection:
    """A read-only connection that shows instants in the study's time zone."""
    if not output.warehouse.exists():
        raise InputError(f"{output.warehouse} does not exist yet. Run `wearable refresh` first.")
    path, release = output.warehouse.resolve(), current_release(output)
    try:
        if release and release.size_bytes not in (None, path.stat().st_size):
            raise duckdb.IOException("it is not as long as it was")
        connection = duckdb.connect(str(path), read_only=True, config={"autoinstall_known_extensions": False})
    except duckdb.IOException as error:
        cause = database.first_lines(error)
        raise InputError(f"{output.warehouse} can't be opened ({cause}). `wearable refresh` builds it again.") from None
    connection.execute(f"SET TimeZone = {literal(release.timezone if release else 'UTC')}")
    connection.execute("SET enable_progress_bar = false")
    return connection


def open_lock(output: OutputFolder, name: str) -> duckdb.DuckDBPyConnection:
    """The same for a lock, in the time zone that the study had then."""
    locks = {path.parent.name: path for path in sorted(output.locks.glob("[!.]*/warehouse.duckdb"))}
    if name not in locks:
        raise InputError(f'There is no lock "{name}". {output.locks} has {", ".join(locks) or "none"}.')
    connection = duckdb.connect(str(locks[name]), read_only=True, config={"autoinstall_known_extensions": False})
    [(settings,)] = connection.sql("SELECT settings FROM release").fetchall()
    connection.execute(f"SET TimeZone = {literal(json.loads(settings)['timezone'])}")
    connection.execute("SET enable_progress_bar = false")
    return connection


def write_database(
    path: Path,
    tables: Iterable[Dataset],
    views: Iterable[Dataset],
    base: Path | None = None,
    additions: Sequence[Dataset] | None = None,
) -> None:
    """A read-only file that DuckDB 1.x opens too, with a comment on every table and column.

    base: a database to start from, whose views of the same names are replaced.
    additions: rows to add to its tables. All else in it is then dropped.
    """
    with replacing(path) as temporary:
        if base:
            shutil.copyfile(base, temporary)
        with database.editing(temporary) as connection:
            # Our long tables repeat a few texts, where a dictionary always wins. Trying FSST takes a sixth of the time.
            connection.execute("SET disabled_compression_methods = 'fsst'")
            if additions is not None:
                database.drop_all_but(connection, {dataset.table.name for dataset in additions})
            connection.begin()  # or each of the comments is committed by itself
            for dataset in additions or ():
                if select := dataset.select():
                    connection.execute(f"INSERT INTO {identifier(dataset.table.name)} BY NAME {select}")
            for datasets, as_view in ((tables, False), (views, True)):
                for dataset in datasets:
                    kind, table = database.create(connection, dataset, as_view=as_view), dataset.table
                    columns = [(column.name, column.description) for column in table.columns]
                    database.describe(connection, kind, table.name, table.description, columns)
            connection.commit()
        temporary.chmod(0o444)  # a client that opened it for writing would lock out every other analyst


def publish(
    output: OutputFolder,
    release: Release,
    tables: Sequence[Dataset],
    views: Iterable[Dataset],
    before: Release | None = None,
) -> Release:
    """Builds the release and swaps the link. An analyst who is connected keeps the whole of the old one.

    before: a release to grow from, if visits were only added since. Copying its file is far quicker than encoding its
        large tables again. Rows that must go are never deleted from a copy, in whose free blocks they would linger.
    """
    path = release_file(output, release.release_id)
    large = {data.table.name: data for data in tables if data.table.large and data.parts}
    copied = {name: [fingerprint(data.table), *map(Part.digest, data.parts)] for name, data in large.items()}
    had = {name: set(digests) for name, digests in before.copied.items()} if before else {}
    if before and had and all(had[name] <= set(copied.get(name, ())) for name in had) and is_whole(output, before):
        additions = [large[name].only(p for p in large[name].parts if p.digest() not in had[name]) for name in had]
        others = [data for data in tables if data.table.name not in had]
        write_database(path, others, views, release_file(output, before.release_id), additions)
    else:
        write_database(path, tables, views)
    release = release.model_copy(update={"copied": copied})
    release = _described(output, release)
    link = aside(output.warehouse)
    link.symlink_to(path.relative_to(output.root))
    link.replace(output.warehouse)
    sync(output.root)
    return release


def move_views(output: OutputFolder, release: Release, views: Iterable[Dataset]) -> Release:
    """Points a release's views at the place where the output folder lies now."""
    path = release_file(output, release.release_id)
    write_database(path, (), views, base=path)
    return _described(output, release)


def _described(output: OutputFolder, release: Release) -> Release:
    path = release_file(output, release.release_id)
    release = release.model_copy(update={"root": str(output.root), "size_bytes": path.stat().st_size})
    write_text(path.with_suffix(".json"), release.model_dump_json())
    return release


def prune_releases(output: OutputFolder) -> list[Release]:
    """Deletes all but the current release and the two before it, and returns those that stay."""
    current = current_release(output)
    if current is None:
        return stored_releases(output)
    earlier = [release for release in stored_releases(output) if release.created_at < current.created_at]
    kept = [*earlier[1 - KEPT_RELEASES :], current]
    for path in output.releases.glob("[!.]*"):
        if path.name.split(".")[0] not in {release.release_id for release in kept}:
            path.unlink()
    return kept
