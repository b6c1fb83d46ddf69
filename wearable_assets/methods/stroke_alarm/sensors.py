"""Whether a rule's thresholds can be trusted on a pair of sensors. benchmarks/alarm.py measures the limits."""

from collections.abc import Mapping
from dataclasses import dataclass

from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.samples import Wrist

RESTLESS_MIN = 240  # no arm moves in every minute for this long
COARSEST_STEP_MG = {"robust": 17.0, "paper": 5.0}
UNEVEN_STAMPS = 0.1


@dataclass(frozen=True)
class Sensor:
    """What is known of one wrist's sensor.

    restless_min: the most minutes on end in which it never kept under the floor of movement.
    unevenness: the SD of the time between two samples, as a share of its mean.
    """

    restless_min: int
    unevenness: float
    step_mg: float | None


def sensor_warning(sensors: Mapping[Wrist, Sensor], settings: WindowSettings) -> str | None:
    is_paper = settings.rule == "paper"
    faults = []
    for wrist, sensor in sensors.items():
        if sensor.restless_min >= RESTLESS_MIN:
            floor = "jerk_floor_g_s" if is_paper else "movement_floor_mg"
            faults.append(f"the {wrist} watch never rests for {sensor.restless_min} minutes, so noise exceeds {floor}")
        if (sensor.step_mg or 0) > COARSEST_STEP_MG[settings.rule]:
            faults.append(f"the {wrist} watch measures in steps of {sensor.step_mg:.0f} mg")
        if is_paper and sensor.unevenness > UNEVEN_STAMPS:
            faults.append(f"the {wrist} watch's time stamps are uneven")
    if not faults:
        return None
    remedy = 'Train a model with rule = "robust".' if is_paper else "Check the watch, or use another."
    return f"The stroke alarm may raise false alarms or miss weakness: {'; '.join(faults)}. {remedy}"
