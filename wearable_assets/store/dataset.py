"""A table of the whole study as a set of Parquet files, for Polars and for DuckDB."""

import glob
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from wearable_assets.samples import Wrist
from wearable_assets.stages.table import Table
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.study.visit import VisitKey


def literal(text: str) -> str:
    """Text as a SQL string, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Part:
    """One file, the visit that it belongs to, a wrist in it that is excluded, and the `time` from which all is."""

    path: Path
    key: VisitKey | None = None
    hidden_wrist: Wrist | None = None
    hidden_from: datetime | None = None

    def digest(self) -> str:
        """A file's name is its fingerprint. Its time tells of one that was computed again, and may have other rows."""
        return fingerprint(self.path.name, self.key, self.hidden_wrist, self.hidden_from, self.path.stat().st_mtime_ns)


@dataclass(frozen=True)
class Dataset:
    """`table` is the whole schema, with the ids of a per-visit table in front."""

    table: Table
    parts: tuple[Part, ...] = ()

    def only(self, parts: Iterable[Part]) -> "Dataset":
        return Dataset(self.table, tuple(parts))

    def _by_what_is_hidden(self) -> dict[tuple[Wrist | None, datetime | None], list[Path]]:
        groups: dict[tuple[Wrist | None, datetime | None], list[Path]] = {}
        for part in self.parts:
            groups.setdefault((part.hidden_wrist, part.hidden_from), []).append(part.path)
        return groups

    def scan(self) -> pl.LazyFrame:
        """The rows in the order of the parts."""
        if not self.parts:
            return self.table.empty().lazy()
        # The files of an earlier release lack the columns that were added since.
        schema = self.table.schema if self.parts[0].key else None
        paths = [part.path for part in self.parts]
        rows = pl.scan_parquet(
            paths, glob=False, hive_partitioning=False, schema=schema, missing_columns="insert", extra_columns="ignore"
        )
        hidden = [f"{part.key}/{part.hidden_wrist}" for part in self.parts if part.hidden_wrist]
        if hidden:
            rows = rows.filter(~pl.concat_str("subject_id", "visit_id", "wrist", separator="/").is_in(hidden))
        for key, time in ((part.key, part.hidden_from) for part in self.parts if part.key and part.hidden_from):
            rows = rows.remove(pl.col("time") >= time, **key._asdict())
        return rows

    def select(self) -> str | None:
        """A SELECT of the rows by absolute path, or None if there are no files."""
        selects = []
        for (wrist, time), paths in self._by_what_is_hidden().items():
            files = ", ".join(literal(glob.escape(str(path))) for path in paths)
            shown = [f"wrist <> {literal(wrist)}"] if wrist else []
            shown += [f"time < TIMESTAMPTZ {literal(time.isoformat())}"] if time else []
            where = f" WHERE {' AND '.join(shown)}" if shown else ""
            options = f"hive_partitioning = false, union_by_name = {not self.table.large}"
            selects.append(f"SELECT * FROM read_parquet([{files}], {options}){where}")
        return " UNION ALL BY NAME ".join(selects) or None
