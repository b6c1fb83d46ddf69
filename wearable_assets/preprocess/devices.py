"""Which of a wrist's files one device made, so that each device is calibrated by itself."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearable_assets.preprocess.calibration import CalibrationFit, calibrate, gravity_error_mg
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.samples import FloatArray

_SAME_DEVICE_MG = 3.0  # about what calibration leaves of a device's error; two devices differ by tens


def calibrate_devices(
    serials: Sequence[str | None], still: Sequence[FloatArray], settings: CleaningSettings
) -> list[CalibrationFit]:
    """The calibration of each of a wrist's files, in order. The files of one device get the very same object.

    still: each file's still windows, as (n, 4) rows of x, y, z and temperature.

    Files that state no serial count as one device, as the parts of a split export are, unless one calibration does
    not suit them all.
    """

    def fit(files: Sequence[int]) -> CalibrationFit:
        points = still[files[0]] if len(files) == 1 else np.concatenate([still[file] for file in files])
        return calibrate(points[:, :3], points[:, 3], settings)

    by_serial = defaultdict(list)
    for file, serial in enumerate(serials):
        by_serial[serial].append(file)
    fits: dict[int, CalibrationFit] = {}
    for serial, files in by_serial.items():
        shared = fit(files)
        fits |= dict.fromkeys(files, shared)
        if serial is None and len(files) > 1:
            doubted = [file for file in files if _error_mg(shared, still[file]) > _SAME_DEVICE_MG]
            if not all(_suits(shared, fit([file]), still[file]) for file in doubted):
                for device in _told_apart({file: fit([file]) for file in files}, still):
                    fits |= dict.fromkeys(device, fit(device))
    return [fits[file] for file in range(len(serials))]


def _told_apart(own: dict[int, CalibrationFit], still: Sequence[FloatArray]) -> list[list[int]]:
    """Each file joins the first device whose calibration suits it. The files with the most to go on come first."""
    devices: list[list[int]] = []
    for file in sorted(own, key=lambda file: (own[file].reason is not None, -len(still[file]))):
        suited = (device for device in devices if _suits(own[device[0]], own[file], still[file]))
        if len(still[file]) and (device := next(suited, None)):
            device.append(file)
        else:
            devices.append([file])
    return [sorted(device) for device in devices]


def _suits(other: CalibrationFit, own: CalibrationFit, points: FloatArray) -> bool:
    return _error_mg(other, points) <= _error_mg(own, points) + _SAME_DEVICE_MG


def _error_mg(fit: CalibrationFit, points: FloatArray) -> float:
    return gravity_error_mg(fit.coefficients.correct(points[:, :3], points[:, 3])) if len(points) else 0.0
