"""Samples that arrive in pieces give what the whole recording gives."""

import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.methods.stroke_alarm.studies import made_up, model_of, person, run_study, visit_of
from tests.signals import START
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.methods.stroke_alarm.stream import AlarmStream, WindowStream
from wearable_assets.samples import WRISTS, concatenate
from wearable_assets.simulate.wearer import SeverityChange, Spell, Wearing, random_person, wrist_samples

SETTINGS = StrokeAlarmSettings()


@pytest.fixture(scope="module")
def wrists():
    """A stroke after half an hour, at 50 Hz with uneven stamps, and a gap in one wrist."""
    gap, stroke = Spell(1.2, 1.3, "right"), SeverityChange(0.5, 1.0)
    wearing = Wearing(START.replace(hour=10), 2.6, 50, changes=(stroke,), gaps=(gap,), setting="ward")
    rng, found = np.random.default_rng(0), {}
    for wrist in WRISTS:
        samples = concatenate(list(wrist_samples(random_person(1, affected_side="left"), wearing, wrist)))
        found[wrist] = replace(samples, time_us=samples.time_us + 1000 * rng.integers(-6, 7, len(samples)))
    return found


def test_a_stream_that_is_cut_delayed_and_pickled_gives_the_alarms_of_a_refresh(wrists):
    model = model_of(run_study([person(f"C{i}", made_up(12, i)) for i in range(3)], validated=False))
    visit = visit_of(*([wrists[wrist]] for wrist in WRISTS))
    stored = run_study([person("P", visit, "monitored")], frozen=model, validated=False)["alarms"]

    rng, live, tests = np.random.default_rng(1), AlarmStream(Monitor.from_parameters(model.parameters), SETTINGS), []
    taken = dict.fromkeys(WRISTS, 0)
    while waiting := [wrist for wrist in WRISTS if taken[wrist] < len(wrists[wrist])]:
        wrist, count = rng.choice(waiting), rng.choice([1, 7, 100, 3000, 60_000])
        tests += live.take(wrist, wrists[wrist][taken[wrist] : taken[wrist] + count])
        taken[wrist] += count
        live = pickle.loads(pickle.dumps(live))
    assert [test.elapsed_min for test in tests] == list(range(15, 151, 15))
    alarms = [(t.time_us, t.weaker_side, t.statistic, t.threshold, t.group_id) for t in tests if t.is_alarm]
    assert len(alarms) >= 2
    columns = (pl.col("time").dt.epoch("us"), "weaker_side", "statistic", "threshold", "group_id")
    assert alarms == stored.select(columns).rows()


def test_samples_out_of_order_are_refused(wrists):
    stream = WindowStream(SETTINGS)
    stream.take("left", wrists["left"][:10])
    with pytest.raises(ValueError, match="in order"):
        stream.take("left", wrists["left"][9:20])


def test_a_watch_that_samples_too_slowly_is_missing(wrists):
    stream = WindowStream(SETTINGS)
    assert not list(stream.over([wrists["left"][:100_000:5]], [wrists["right"][:100_000]]))
