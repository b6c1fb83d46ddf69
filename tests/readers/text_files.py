"""A small known signal, the text files that hold it, and the ways in which such files get saved."""

import gzip
import re
from datetime import UTC, datetime

import numpy as np

from wearable_assets.readers.detect import open_recording
from wearable_assets.samples import US_PER_S, Samples, concatenate
from wearable_assets.simulate.files.actilife import write_actilife_csv
from wearable_assets.simulate.files.geneactiv_csv import write_geneactiv_csv
from wearable_assets.simulate.files.table import write_table
from wearable_assets.study.layout import TableLayout


def instant_us(iso):
    return round(datetime.fromisoformat(iso).replace(tzinfo=UTC).timestamp() * US_PER_S)


START_US = instant_us("2024-02-01T10:00:00")


def signal(n=300, rate_hz=50, start_us=START_US):
    """Noise around gravity, in whole milli-g so that every format holds it exactly."""
    xyz = np.random.default_rng(n).normal([0.3, -0.5, -0.8], 0.2, (n, 3)).round(3).astype(np.float32)
    time_us = start_us + np.rint(np.arange(n) * US_PER_S / rate_hz).astype(np.int64)
    return Samples(time_us, xyz, np.zeros(n, bool))


def table_text(samples, times=None, names="time,x,y,z"):
    rows = [",".join(f"{value:.3f}" for value in row) for row in samples.xyz.tolist()]
    rows = rows if times is None else [f"{time},{row}" for time, row in zip(times, rows, strict=True)]
    return "\n".join([names.removeprefix("time,") if times is None else names, *rows, ""])


def stamps(time_us, form="%Y-%m-%d %H:%M:%S.%f"):
    return [f"{time:{form}}" for time in np.asarray(time_us).astype("datetime64[us]").tolist()]


WRITERS = {
    "actilife": write_actilife_csv,
    "actilife stamped": lambda path, chunks, rate_hz: write_actilife_csv(path, chunks, rate_hz, timestamps=True),
    "geneactiv": write_geneactiv_csv,
    "table": write_table,
}


def written(folder, kind, samples, rate_hz=50):
    """The file's text, with line feeds."""
    WRITERS[kind](folder / "written.csv", [samples], rate_hz)
    return (folder / "written.csv").read_text()


def saved(folder, content, name="saved.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read(path, wrist=None, **layout):
    recording = open_recording(path, TableLayout(**layout), wrist)
    return recording, concatenate(list(recording.chunks()))


def assert_same(actual, expected, within_us=0):
    assert len(actual) == len(expected)
    assert np.abs(actual.time_us - expected.time_us).max() <= within_us
    np.testing.assert_allclose(actual.xyz, expected.xyz, atol=1e-6)


def _each_cell(text, change):
    return "".join(",".join(change(cell) for cell in line.split(",")) + "\n" for line in text.splitlines())


def _decimals(text, replacement):
    return re.sub(r"(?m)(?:^|(?<=[,;\t]))(-?\d+)\.(\d+)(?=[,;\t]|$)", replacement, text)


def _inserted(text, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:-50], line, *lines[-50:]])


WAYS_TO_SAVE = {
    "as it is": lambda text: text,
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "doubled carriage returns": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text.rstrip("\n"),
    "end-of-file mark": lambda text: text + "\x1a",
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "title in Windows-1252": lambda text: f"Étude, côté gauche\n\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "joined gzip": lambda text: gzip.compress(text[:2000].encode()) + gzip.compress(text[2000:].encode()) + bytes(9),
    "semicolons and decimal commas": lambda text: _decimals(text.replace(",", ";"), r"\1,\2"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quoted decimal commas": lambda text: _decimals(text, r'"\1,\2"'),
    "all quoted": lambda text: _each_cell(text, lambda cell: f'"{cell}"'),
    "padded cells": lambda text: _each_cell(text, lambda cell: f" {cell} "),
    "upper case": lambda text: text.upper(),
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "an empty line": lambda text: _inserted(text, "\n"),
    "a comment": lambda text: _inserted(text, "# moved to the gym\n"),
    "empty rows at the end": lambda text: text + ",,,\n,,,\n\n",
    "typographic minus": lambda text: re.sub(r"(?m)(^|,)-(\d+\.)", r"\1−\2", text),
    "exponents": lambda text: _decimals(text, lambda found: f"{float(found[0]):E}"),
}
