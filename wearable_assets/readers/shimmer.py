"""The CSV that Shimmer's Consensys exports: a table whose columns are named like `Shimmer_952D_Accel_WR_X_CAL`."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.readers.rows.lines import head_lines, near_the_top
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.readers.table import open_delimited_table
from wearable_assets.study.layout import TableLayout

X_AXIS = r"(?i)(?<![\w-])([\w-]{1,80})[_ ]Accel[_ ](?:WR|LN)[_ ]X[_ ](?:UN)?CAL"
NOT_BEFORE = date(2008, 1, 1)


def open_shimmer(path: Path, layout: TableLayout) -> SampleStream:
    """Open the export. Of its two accelerometers the wide-range one is read, unless the layout's axes are the other."""
    line = next((line for line in head_lines(path)[:60] if re.search(X_AXIS, line)), "")
    device = next(iter(re.findall(X_AXIS, line)), "")

    def column(*endings: str) -> str | None:
        patterns = (f"{re.escape(device)}_{ending}_CAL".replace("_", "[_ ]") for ending in endings)
        return next((found[0] for pattern in patterns if (found := re.search(pattern, line, re.IGNORECASE))), None)

    axes = [column(f"Accel_WR_{axis}", f"Accel_LN_{axis}") for axis in "XYZ"]
    if layout.axes and all(name in line for name in layout.axes):
        axes = list(layout.axes)
    time = column("Timestamp(?:Sync)?_Unix", r"Timestamp\w*?")
    if None in axes or time is None:
        raise InputError(
            f"{path}: this Shimmer export lacks calibrated acceleration or its time stamps. "
            "Export it from Consensys as calibrated data with Unix time stamps."
        )
    clock = "utc" if re.search(r"(?i)[_ ]unix", time) else None
    own = TableLayout.model_validate({"time": time, "axes": axes, "units": "m/s2", "clock": clock})
    recording = open_delimited_table(path, own, None, format_name="shimmer_csv")
    # A device may be renamed, perhaps after its wearer. Only the name from the factory is taken for a serial.
    serial = re.fullmatch(r"(?i)Shimmer_([0-9A-F]{4})", device)
    return replace(recording, device_serial=serial[1].upper() if serial else None, not_before=NOT_BEFORE)


def _recognises(head: bytes) -> bool:
    """An export of several devices is a plain table, whose layout says which is on which wrist."""
    pattern = re.compile(X_AXIS.encode())
    names = head[:8192].replace(b"\0", b"")
    return b"accel" in names.lower() and near_the_top(pattern)(names) and len(set(pattern.findall(names))) == 1


READER = Reader("shimmer_csv", (".csv",), _recognises, open_shimmer, is_export=True, takes_layout=True)
