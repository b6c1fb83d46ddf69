"""Knocks, nurses, rides and unlike sensors, under a model that was trained without any."""

import pytest

from benchmarks import alarm as benchmark
from tests.methods.stroke_alarm.studies import windows_of
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.samples import concatenate
from wearable_assets.simulate.disturbances import Disturbance

OURS = {"robust": benchmark.RULES["robust"]}


def hour_of(*events, rule="robust", left=(), **wearing):
    wrists = benchmark.Condition("", {"hours": 1, "disturbances": events} | wearing, dict(left)).wrists(3)
    return windows_of(
        {wrist: concatenate(parts) for wrist, parts in wrists.items()}, 30, StrokeAlarmSettings(rule=rule)
    )


@pytest.mark.parametrize(("kind", "wrist"), [("knock", "left"), ("passive", "left"), ("transport", None)])
def test_what_others_do_to_a_paralysed_arm_does_not_hide_it(kind, wrist):
    calm, busy = (
        hour_of(*events, severity=1)["asymmetry_windows"].filter(window_min=15, elapsed_min=45).row(0, named=True)
        for events in ((), [Disturbance(kind, 0.6, wrist)])
    )
    assert busy["weaker_side"] == "left"
    assert busy["statistic"] > 0.8 * calm["statistic"] > 0.4


@pytest.mark.parametrize(
    ("rule", "left", "warning"),
    [
        ("robust", {"resolution_g": 1 / 64, "jitter_s": 0.012, "noise_g": 0.01}, None),
        ("robust", {"resolution_g": 1 / 16}, "the left watch measures in steps of 6"),
        ("paper", {"resolution_g": 1 / 64}, "the left watch measures in steps of 16 mg"),
        ("paper", {"jitter_s": 0.012}, "the left watch's time stamps are uneven"),
        ("paper", {"noise_g": 0.01, "hours": 4.1}, "the left watch never rests"),
    ],
)
def test_a_sensor_that_a_rule_does_not_hold_for_makes_the_visit_a_warning(rule, left, warning):
    outcome = hour_of(rule=rule, left=left, hours=left.get("hours", 0.3))
    stored = outcome["stroke_alarm_monitoring"]["sensor_warning"].item()
    assert outcome.notes == ([stored] if warning else [])
    assert warning is None or warning in stored


@pytest.fixture(scope="module")
def monitor():
    return benchmark.trained(map(benchmark.SENSORS[0].wrists, range(300, 330)), OURS)["robust"]


@pytest.mark.slow
def test_unlike_sensors_keep_false_alarms_under_twice_the_target(monitor):
    unlike = next(condition for condition in benchmark.SENSORS if "against" in condition.name)
    visits = benchmark.seen(map(unlike.wrists, range(330, 350)), OURS)["robust"]
    assert visits.false_alarms_per_day(monitor) < 2 * 1.1
    assert not visits.facts["warned"].any()


@pytest.mark.slow
@pytest.mark.parametrize("what", ["knocked", "moved"])
def test_alarms_name_the_paralysed_arm_however_it_is_handled(monitor, what):
    handled = next(condition for condition in benchmark.WEAKNESS if what in condition.name)
    _, in_an_hour, side = benchmark.seen(map(handled.wrists, range(350, 354)), OURS)["robust"].detection(monitor)
    assert in_an_hour > 0.76  # the paper's
    assert side >= 0.95
