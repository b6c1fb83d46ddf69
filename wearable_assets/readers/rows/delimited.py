"""The body of a CSV or TSV file as frames of rows.

A tidy block goes through Polars' CSV reader. Any other is taken apart line by line, which is some twenty times slower.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.text import PADDING
from wearable_assets.readers.rows.cells import cells_of, is_blank, numbers
from wearable_assets.readers.rows.lines import Content, LineBlock, blocks
from wearable_assets.readers.rows.losses import Losses

AXES = ("x", "y", "z")
TEXT_ROLES = ("date", "stamp")
LONGEST_ROW_BYTES = 1 << 16
EXCEL_LINES = 1 << 20
MOST_IGNORED_LINES = 2 * EXCEL_LINES
MOST_UNREADABLE_BYTES = 20 << 20
LINES_AT_ONCE = 1 << 16
GARBLED = r"[\x00-\x08\x0b-\x1f\x7f\ufffd]"


@dataclass(frozen=True)
class Delimited:
    """Where the samples are in a text file.

    header_lines: how many lines come before the first sample.
    width: the cells in a row. A row with more is damaged.
    columns: the position of each role: x, y, z, and any of temperature, light, number (a numeric time), and the
        text columns stamp and date.
    header: the line of column names, which joined files repeat.
    whole_numbers: the axes have no decimals, so a point or comma in them separates thousands.
    blank_is_sample: a row of empty cells takes a sample's turn.
    content: where the text is, if it is not the file itself.
    """

    path: Path
    separator: str
    header_lines: int
    width: int
    columns: Mapping[str, int]
    header: str = ""
    whole_numbers: bool = False
    blank_is_sample: bool = False
    content: Content | None = None
    place = "line"

    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]:
        """The roles' columns, with `place`, `damaged` and `turns` (how many samples the row stands for)."""
        lines = ignored = rows = unexplained_bytes = 0
        for block in blocks(self.path, losses, max_rows, self.content):
            text = self._finished(block, losses)
            if lines < self.header_lines:
                *header, text = text.split(b"\n", self.header_lines - lines)
                lines += len(header)
            count = text.count(b"\n")
            for frame in self._parsed(text, count, lines + 1, block.line_end_chars, losses):
                rows, ignored = rows + len(frame), ignored - len(frame)
                unexplained_bytes -= LONGEST_ROW_BYTES * int((~frame["damaged"]).sum())
                if len(frame):
                    yield frame
            lines, ignored = lines + count, ignored + count
            unexplained_bytes = max(unexplained_bytes + len(text), 0)
            if unexplained_bytes > MOST_UNREADABLE_BYTES:
                raise InputError(
                    f"{self.path}, line {lines:,}: the {MOST_UNREADABLE_BYTES >> 20} MB up to here cannot be read as "
                    "samples. Copy or export the file again."
                )
            if ignored > MOST_IGNORED_LINES + 2 * rows:
                raise InputError(f"{self.path}: {ignored:,} of the first {lines:,} lines are empty. Export it again.")
        if lines == EXCEL_LINES:
            losses.note("excel", "The file ends at line 1,048,576, where Excel stops: the rest may have been lost.")

    def _finished(self, block: LineBlock, losses: Losses) -> bytes:
        """The block with its unfinished line, unless that stops sooner than the lines before it do."""
        last = block.unfinished
        if last is None:
            return block.text
        if not last.strip(b"\t ,;"):  # the empty rows that a spreadsheet leaves at the end are no samples
            end = block.text.find(b"\n", len(block.text.rstrip(b"\t ,;\n"))) + 1
            return block.text[:end] + b"\n" * block.text.count(b"\n", end)
        mark = self.separator.encode()
        before = block.text[-4096:].split(b"\n")[-21:-1] or [last]
        cut = last.count(b'"') % 2 == 1 or len(last.split(mark)) <= max(self.columns.values())
        cut = cut or (mark != b" " and last.count(mark) < min(line.count(mark) for line in before[-2:]))
        cut = cut or (mark != b" " and last.endswith(mark) and not any(line.endswith(mark) for line in before))
        if len(last.split(mark)) == max(self.columns.values()) + 1 and not last.endswith(b'"'):
            endings = [_ending(line, mark) for line in before]
            enough = median_low(len(ending) for ending in endings)
            if all(ending.isdigit() for ending in endings):
                enough = max(map(len, endings))  # a whole number does not show that it has lost a digit
            if all(re.fullmatch(rb"\.?\d*", ending) for ending in endings):
                enough = min(enough, 7)  # a float printed in full has any length, and its sixth decimal is noise
            decimals = median_low(ending.startswith(b".") for ending in endings)
            cut = cut or len(_ending(last, mark)) < enough or (decimals and b"." not in _ending(last, mark))
        if not cut:
            return block.text + last + b"\n"
        losses.note("cut", "The file seems cut short: its unfinished last line was left out, and the rest is missing.")
        return block.text

    def _parsed(
        self, text: bytes, count: int, first_line: int, line_end_chars: int, losses: Losses
    ) -> Iterator[pl.DataFrame]:
        if not text.strip(b"\n"):
            return
        if text.endswith(b"\n\n"):
            filled = text.rstrip(b"\n") + b"\n"
            text, count = filled, count - (len(text) - len(filled))
        if b"\0" in text:  # fixed-width exports pad their words; a longer run of NULs is damage
            text = re.sub(rb"(?<=[A-Za-z]{2})\0{1,16}(?=[\t;,|\n])", b"", text)
        line = text[: text.index(b"\n") + 1]
        uniform = len(line) * count == len(text) and line * count == text  # as in weeks of 0,0,0
        tidy = self._tidy(line, 1) if uniform else self._tidy(text, count)
        if tidy is not None:
            tidy = tidy.select(pl.all().gather(np.zeros(count, np.uint32))) if uniform else tidy
            places = pl.int_range(first_line, first_line + count, dtype=pl.Int64)
            yield tidy.with_columns(place=places, damaged=False, turns=pl.lit(1, pl.Int64))
            return
        lines = pl.Series("line", self._joined_quotes(text).decode().split("\n")[:-1], pl.String)
        for start in range(0, count, LINES_AT_ONCE):
            yield self._untidy(lines[start : start + LINES_AT_ONCE], first_line + start, line_end_chars, losses)

    def _tidy(self, text: bytes, count: int) -> pl.DataFrame | None:
        """The block's rows if each has the same cells, with a plain number wherever one is due."""
        mark, quoted = self.separator.encode(), b'"' in text
        first = text[: text.index(b"\n")]
        if b"\0" in text or len(first) > LONGEST_ROW_BYTES:
            return None
        width = (re.sub(rb'"[^"]*"', b"", first) if quoted else first).count(mark) + 1
        if not max(self.columns.values()) < width <= self.width + 16:
            return None
        schema: dict[str, type[pl.DataType]] = {str(position): pl.String for position in range(width)}
        for role, position in self.columns.items():
            if role not in TEXT_ROLES:
                schema[str(position)] = pl.Int64 if self.whole_numbers and role in AXES else pl.Float64
        commas = b"," in text if mark != b"," else quoted and re.search(rb'"-?\d+,\d+"', text) is not None
        try:
            frame = pl.read_csv(
                text,
                has_header=False,
                schema=schema,
                separator=self.separator,
                quote_char='"' if quoted else None,
                decimal_comma=commas,
                null_values=["NA"],
            )
        except pl.exceptions.PolarsError:
            return None
        spare = [str(position) for position in range(self.width, width)]
        if len(frame) != count or any(frame[name].null_count() < count for name in spare):
            return None
        picked = frame.select(
            pl.col(str(position)).cast(pl.String if role in TEXT_ROLES else pl.Float64).alias(role)
            for role, position in self.columns.items()
        )
        if not any(picked[axis].null_count() for axis in AXES):
            return picked
        # A null may also be a row that is short, or one that is empty and so no sample.
        all_cells = not quoted and text.count(mark) == count * (width - 1)
        empty = picked.select(pl.all_horizontal(pl.all().is_null()).any()).item()
        return picked if all_cells and (self.blank_is_sample or not empty) else None

    def _joined_quotes(self, text: bytes) -> bytes:
        """Put a quoted cell that spans lines on one, with empty lines after it to keep the lines' numbers."""
        if b'"' not in text:
            return text
        mark = re.escape(self.separator.encode())
        cell = rb'(?:[^"\n]|""){0,300}+'
        spanning = rb'(?m)(?:^|(?<=%b))"(?!%b)%b(?:\n%b){1,5}"(?=%b|$)[^\n]*' % (mark, mark, cell, cell, mark)
        return re.sub(spanning, lambda found: found[0].replace(b"\n", b" ") + b"\n" * found[0].count(b"\n"), text)

    def _untidy(self, lines: pl.Series, first_line: int, line_end_chars: int, losses: Losses) -> pl.DataFrame:
        if (again := lines.str.contains("(?i)Data File Created By|^Device Type.GENEActiv")).any():
            raise InputError(
                f"{self.path}, line {first_line + again.arg_true()[0]:,}: a second export begins here. "
                "Give each export as a file of its own; the files of a wrist are joined by their times."
            )
        short = lines.str.head(LONGEST_ROW_BYTES)
        frame = pl.DataFrame({"line": short, "cells": cells_of(short, self.separator), "chars": lines.str.len_chars()})
        line, cells = pl.col("line"), pl.col("cells")
        garbled = line.str.contains(GARBLED)
        comment = line.str.contains(r"^\s*(?:#[^A-Z]|#$|//)") & ~garbled  # but not #N/A or #VALUE!
        empty = line.str.strip_chars(PADDING + self.separator) == ""
        if self.blank_is_sample:
            empty &= cells.list.len() < 3
        frame = (
            frame.lazy()
            .with_columns(place=pl.int_range(first_line, first_line + len(lines), dtype=pl.Int64))
            .filter(~(empty | comment | (line == self.header)))
            .with_columns(
                cells.list.get(position, null_on_oob=True).str.strip_chars(PADDING).alias(f"{role} cell")
                for role, position in self.columns.items()
            )
            .collect(engine="in-memory")
        )
        frame = frame.with_columns(self._values(role, frame[f"{role} cell"]).alias(role) for role in self.columns)
        # Damage that begins or ends with a line feed leaves part of a row, which may look whole.
        stump = (garbled.shift(1) | garbled.shift(-1)) & (pl.col("chars") < pl.col("chars").median() - 1)
        spare = cells.list.slice(self.width).list.join("").str.strip_chars(PADDING) != ""
        misshapen = garbled | stump.fill_null(False) | spare
        unreadable = [pl.col(axis).is_null() & ~is_blank(pl.col(f"{axis} cell")).fill_null(False) for axis in AXES]
        frame = frame.with_columns(misshapen=misshapen, damaged=pl.any_horizontal(misshapen, *unreadable))
        turns = _turns(frame, line_end_chars)
        if frame["misshapen"].any() and (lost := turns[frame["damaged"].to_numpy()].sum()) > 1:
            shifted = "" if {"stamp", "number"} & set(self.columns) else " Later times rest on that estimate."
            losses.destroyed_rows += int(lost)
            losses.notes["damage"] = f"By its size, the damage held about {losses.destroyed_rows:,} rows.{shifted}"
        return frame.select(*self.columns, "place", "damaged", turns=pl.Series(turns))

    def _values(self, role: str, cells: pl.Series) -> pl.Series:
        return cells if role in TEXT_ROLES else numbers(cells, self.whole_numbers and role in AXES)


def _ending(line: bytes, separator: bytes) -> bytes:
    """A line's last cell from its decimal mark on, or all of its digits where it has none."""
    cell = line.rsplit(separator, 1)[-1].strip(b' "-').replace(b",", b".")
    return cell[max(cell.rfind(b"."), 0) :]


def _turns(frame: pl.DataFrame, line_end_chars: int) -> np.ndarray:
    """One for each row. Damage destroys line ends too, so a run of damaged lines counts by its length."""
    turns = np.ones(len(frame), np.int64)
    damaged, misshapen = frame["damaged"].to_numpy(), frame["misshapen"].to_numpy()
    if damaged.all() or not misshapen.any():
        return turns
    chars = frame["chars"].to_numpy().astype(np.int64) + line_end_chars
    starts = damaged & ~np.concatenate([[False], damaged[:-1]])
    run = np.cumsum(starts)[damaged] - 1
    by_length = np.bincount(run, misshapen[damaged]) > 0
    estimates = np.maximum(np.rint(np.bincount(run, chars[damaged]) / chars[~damaged].mean()), 1)
    turns[damaged] = 0
    turns[starts] = np.where(by_length, estimates, np.bincount(run))
    return turns
