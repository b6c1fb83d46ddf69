"""WristMotion.csv of the Sensor Logger app on an Apple Watch. It stores gravity apart, so the two are added."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

from wearable_assets.readers.rows.lines import near_the_top
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.readers.table import open_delimited_table
from wearable_assets.study.layout import TableLayout

SIGNATURE = re.compile(rb"(?i)^(?=.*(?:seconds.?elapsed|rotation.?rate.?x))(?=.*\bgravity.?x)(?=.*\bacceleration.?x)")
LAYOUT = TableLayout(time="time", clock="utc", axes=("accelerationX", "accelerationY", "accelerationZ"))
GRAVITY = ("gravityX", "gravityY", "gravityZ")
NOT_BEFORE = date(2015, 1, 1)  # the first Apple Watch


def open_sensor_logger(path: Path) -> SampleStream:
    """Open the watch's file."""
    recording = open_delimited_table(path, LAYOUT, None, format_name="sensor_logger", gravity=GRAVITY)
    return replace(recording, not_before=NOT_BEFORE)


READER = Reader("sensor_logger", (".csv",), near_the_top(SIGNATURE), open_sensor_logger, is_export=True)
