"""The stroke alarm under a ward's conditions, by our rule and the paper's: `python -m benchmarks.alarm`.

Each rule is trained once, on simulated controls with a good sensor, and then frozen. It prints the tables of
docs/stroke-alarm.md. The real arms need WEARABLE_REFERENCE_DATA.
"""

import argparse
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.findings import table
from benchmarks.real_arms import REAL_HZ, healthy_arms, weakened
from wearable_assets.methods.stroke_alarm.monitor import Monitor, replay, with_coverage
from wearable_assets.methods.stroke_alarm.outcomes import starts_of
from wearable_assets.methods.stroke_alarm.settings import AlarmSettings
from wearable_assets.methods.stroke_alarm.stream import WindowStream
from wearable_assets.methods.stroke_alarm.training import Trainer
from wearable_assets.samples import WRISTS, FloatArray, Samples, Wrist
from wearable_assets.simulate.disturbances import Disturbance, Kind, disturbed, repeated
from wearable_assets.simulate.sensor import as_recorded
from wearable_assets.simulate.wearer import Wearing, random_person, wrist_samples

RULES = {rule: AlarmSettings(rule=rule, operating_points=()) for rule in ("robust", "paper")}
DAY = Wearing(datetime(2024, 3, 4, 9, tzinfo=UTC), 24, setting="ward")
Wrists = Mapping[Wrist, list[Samples]]


@dataclass(frozen=True)
class Condition:
    """How a day differs from the training days, on both wrists and on the left alone. The left arm is the weak one."""

    name: str
    both: Mapping[str, Any] = field(default_factory=dict)
    left: Mapping[str, Any] = field(default_factory=dict)

    def wrists(self, seed: int) -> Wrists:
        person, wearing = random_person(seed, affected_side="left"), replace(DAY, **self.both)
        worn = {"left": replace(wearing, **self.left), "right": wearing}
        return {wrist: list(wrist_samples(person, worn[wrist], wrist)) for wrist in WRISTS}


def _every(minutes: float, kind: Kind, wrist: Wrist | None = "left") -> tuple[Disturbance, ...]:
    return repeated(kind, minutes, DAY.hours, wrist)


WATCH = {"sample_rate_hz": 50, "noise_g": 0.002, "resolution_g": 1 / 4096}
CARE = (*_every(120, "turning", None), *_every(240, "cuff"), *_every(480, "transport", None), *_every(200, "phone"))
SENSORS = (
    Condition("As in training: 4 mg, steps of 1/256 g"),
    Condition("2 mg", {"noise_g": 0.002}),
    Condition("10 mg", {"noise_g": 0.010}),
    Condition("Steps of 1/64 g on one wrist", left={"resolution_g": 1 / 64}),
    Condition("±12 ms of jitter on one wrist", left={"jitter_s": 0.012}),
    Condition(
        "2 mg at 50 Hz, against 10 mg, 1/64 g and jitter at 30 Hz",
        WATCH,
        {"sample_rate_hz": 30, "noise_g": 0.010, "resolution_g": 1 / 64, "jitter_s": 0.012},
    ),
    Condition("20 mg on one wrist", left={"noise_g": 0.020}),
    Condition("Turning, a cuff, rides and a phone", {"disturbances": CARE}),
    Condition("A drip in one arm", {"drip": "left"}),
)
WEAKNESS = (
    *(Condition(f"Severity {severity}", {"severity": severity}) for severity in (0.3, 0.5, 0.75)),
    Condition("Paralysed", {"severity": 1}),
    Condition("Paralysed, knocked every 15 minutes", {"severity": 1, "disturbances": _every(15, "knock")}),
    Condition("Paralysed, moved for 30 s every 15 minutes", {"severity": 1, "disturbances": _every(15, "passive")}),
    Condition("Paralysed, a ride every 15 minutes", {"severity": 1, "disturbances": _every(15, "transport", None)}),
    Condition("Paralysed, 10 mg", {"severity": 1, "noise_g": 0.010}),
)


@dataclass(frozen=True)
class Visits:
    """Some recordings as one rule sees them: their windows, and how many of them it warns of."""

    windows: pl.DataFrame
    facts: pl.DataFrame

    def monitor(self, settings: AlarmSettings) -> Monitor:
        controls = self.facts.with_columns(fold=pl.col("visit") % settings.folds)
        return Trainer(controls, self.windows.filter("decided"), 1, self._tested, settings).fit(controls)

    @property
    def _tested(self) -> pl.DataFrame:
        return self.windows.filter(pl.col("elapsed_min") % 15 == 0)

    def tests(self, monitor: Monitor) -> pl.DataFrame:
        return replay(monitor, self._tested, 15).with_columns(subject_id=pl.col("visit").cast(str), visit_id=pl.lit(""))

    def false_alarms_per_day(self, monitor: Monitor) -> float:
        return float(24 * self.tests(monitor)["pause_min"].count() / self.facts["monitored_h"].sum())

    def detection(self, monitor: Monitor) -> tuple[float, float, float]:
        """The shares of starts that alarm within 15 and 60 minutes, and of alarms that name the left arm."""
        tests = self.tests(monitor)
        starts = starts_of(tests, 15, 15).filter(pl.col("follow_min") >= 60)
        within = [(starts["detected"] & (starts["wait_min"] <= limit)).to_numpy().mean() for limit in (15, 60)]
        sides = tests.drop_nulls("pause_min")["weaker_side"].to_numpy() == "left"
        return within[0], within[1], sides.mean() if len(sides) else np.nan


def seen(recordings: Iterable[Wrists], rules: Mapping[str, AlarmSettings] = RULES) -> dict[str, Visits]:
    windows: dict[str, list[pl.DataFrame]] = {rule: [] for rule in rules}
    facts: dict[str, list[dict[str, Any]]] = {rule: [] for rule in rules}
    for visit, wrists in enumerate(recordings):
        for rule, settings in rules.items():
            stream = WindowStream(settings)
            frame = pl.concat(stream.over(wrists["left"], wrists["right"])).with_columns(visit=visit)
            windows[rule].append(with_coverage(frame.lazy(), settings.rate_hz, settings).collect())
            hours, share = stream.windows.samples / 108_000, stream.windows.moving / stream.windows.samples
            warned = stream.sensor_warning() is not None
            facts[rule].append({"visit": visit, "monitored_h": hours, "moving_share": share, "warned": warned})
    return {rule: Visits(pl.concat(windows[rule]), pl.DataFrame(facts[rule])) for rule in rules}


def trained(recordings: Iterable[Wrists], rules: Mapping[str, AlarmSettings] = RULES) -> dict[str, Monitor]:
    return {rule: visits.monitor(rules[rule]) for rule, visits in seen(recordings, rules).items()}


def _detection_cells(found: Mapping[str, Iterable[float]]) -> list[str]:
    return [f"{ours:.0%} ({theirs:.0%})" for ours, theirs in zip(found["robust"], found["paper"], strict=True)]


def simulated(first_seed: int, days: int) -> Iterator[str]:
    monitors = trained(map(SENSORS[0].wrists, range(first_seed, first_seed + 2 * days)))
    others = range(first_seed + 2 * days, first_seed + 3 * days)
    rows = []
    for condition in SENSORS:
        visits = seen(map(condition.wrists, others))
        rates = [visits[rule].false_alarms_per_day(monitors[rule]) for rule in RULES]
        warned = [visits[rule].facts["warned"].to_numpy().mean() for rule in RULES]
        rows.append([condition.name, "{:.1f} ({:.1f})".format(*rates), "{:.0%} ({:.0%})".format(*warned)])
    yield table(["Simulated controls", "False alarms a day", "Visits flagged"], rows)
    rows = []
    for condition in WEAKNESS:
        visits = seen(map(condition.wrists, others[: days // 4]))
        rows.append([condition.name, *_detection_cells({r: visits[r].detection(monitors[r]) for r in RULES})])
    yield table(["Simulated cases", "Found in 15 min", "Found in 60 min", "Side right"], rows)


def real(folder: Path) -> str:
    """Each person is judged by a model of the other three, with each arm in turn as the weak one."""

    def recorded(both: list[FloatArray], events: tuple[Disturbance, ...] = ()) -> Wrists:
        arms = zip(WRISTS, both, strict=True)
        return {wrist: [as_recorded(disturbed(xyz, REAL_HZ, wrist, events), REAL_HZ)] for wrist, xyz in arms}

    people = list(healthy_arms(folder))
    monitors = [trained(recorded(other) for other in people if other is not person) for person in people]
    cases = {
        "Movement at 50%": (0.5, ()),
        "Movement at 30%": (0.3, ()),
        "Movement at 2%": (0.02, ()),
        "At 2%, knocked every 15 minutes": (0.02, _every(15, "knock")),
        "At 2%, moved for 30 s every 15 minutes": (0.02, _every(15, "passive")),
    }
    rows = []
    for name, (share, events) in cases.items():
        found: dict[str, list[tuple[float, float, float]]] = {rule: [] for rule in RULES}
        for arms, judges in zip(people, monitors, strict=True):
            visits = seen(recorded([weakened(weak, share), other], events) for weak, other in (arms, arms[::-1]))
            for rule in RULES:
                found[rule].append(visits[rule].detection(judges[rule]))
        rows.append([name, *_detection_cells({rule: np.nanmean(found[rule], axis=0) for rule in RULES})])
    unaltered = [(seen([recorded(arms)]), judges) for arms, judges in zip(people, monitors, strict=True)]
    alarms = [np.sum([v[rule].tests(judges[rule])["pause_min"].count() for v, judges in unaltered]) for rule in RULES]
    found_table = table(["Real arms", "Found in 15 min", "Found in 60 min", "Side right"], rows)
    return "{}\n\nAlarms in the unaltered recordings: {} ({}).".format(found_table, *alarms)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--days", type=int, default=40, help="of controls in each condition; twice as many train")
    options = parser.parse_args()
    print("Our rule, and the paper's in brackets.")
    for found in simulated(options.first_seed, options.days):
        print(f"\n{found}", flush=True)
    if reference := os.environ.get("WEARABLE_REFERENCE_DATA"):
        print(f"\n{real(Path(reference))}")


if __name__ == "__main__":
    main()
