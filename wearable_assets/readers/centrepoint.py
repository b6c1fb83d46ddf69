"""The calibrations in an ActiGraph CentrePoint .agdc, which is a .gt3x archive whose values are raw levels."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers.zip_archive import Member
from wearable_assets.samples import FloatArray

RANGE_G = 8.0
UNUSABLE = (ValueError, KeyError, TypeError, ArithmeticError, RecursionError)


@dataclass(frozen=True)
class LevelCalibration:
    """Acceleration in g is `matrix` × (levels − `offsets`)."""

    matrix: FloatArray
    offsets: FloatArray

    def in_g(self, levels: FloatArray) -> FloatArray:
        return ((levels - self.offsets) @ self.matrix).astype(np.float32)


def level_calibration(member: Member, rate_hz: int) -> LevelCalibration | None:
    """From calibration.json, which has one for each sample rate. None if the device has applied it already."""
    try:
        stated = _object(member)
        if stated["isCalibrated"]:
            return None
        matrix = np.empty((3, 3))
        for row, column in zip(*np.triu_indices(3), strict=True):
            value = stated[f"sensitivity{'XYZ'[row]}{'XYZ'[column]}_{rate_hz}"]
            matrix[row, column] = matrix[column, row] = (
                100 / value if row == column else 1 / (250 + value / 100) - 0.004
            )
        return LevelCalibration(matrix, np.array([float(stated[f"offset{axis}_{rate_hz}"]) for axis in "XYZ"]))
    except UNUSABLE as error:
        raise InputError(
            f"{member.path}: calibration.json in the archive is damaged or has no values for {rate_hz} Hz, so the "
            "samples cannot be turned into g. Copy or download the file again."
        ) from error


def thermometer_line(member: Member | None) -> tuple[float, float] | None:
    """The gain and offset that turn the accelerometer's own thermometer into °C, from temperature_calibration.json."""
    try:
        stated = _object(member) if member else {}
        gain = (stated["tempHigh"] - stated["tempLow"]) / (stated["adxlTempHigh"] - stated["adxlTempLow"])
        return (gain, stated["tempLow"] - gain * stated["adxlTempLow"]) if gain else None
    except UNUSABLE:
        return None


def _object(member: Member) -> Any:
    return json.loads(member.whole_content() or b"")
