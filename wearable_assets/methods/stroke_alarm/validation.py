"""The cohort stage that validates the monitor: the paper's figures and tables, for each cohort."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.stroke_alarm import estimates, subgroups, tables
from wearable_assets.methods.stroke_alarm.estimates import Values
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.outcomes import (
    WITHIN_MIN,
    alarms_of,
    control_outcomes,
    curves_of,
    minutes_between,
    starts_of,
)
from wearable_assets.methods.stroke_alarm.roles import CASE, CONTROL, IDS, MONITORED, ONSET, monitored_visits
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import Metric
from wearable_assets.stages.model import Model
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.table import Rows
from wearable_assets.stages.training import validate
from wearable_assets.stats.classification import commonest_share
from wearable_assets.stats.estimate import MIN_SUBJECTS, Estimate, not_estimable
from wearable_assets.stats.ranks import rank_sum_p
from wearable_assets.stats.survival import median_time, share_within

CURVE_MIN = 240
LONG_ENOUGH = f"cases recorded for {WITHIN_MIN} minutes"

# Messé et al. 2023, by their median rate of false alarms.
PUBLISHED = {
    1.1: {
        "false_alarms_per_day": 1.1,
        "time_to_first_false_alarm_h": 12.7,
        "time_to_half_detected_min": 29.0,
        "time_to_detection_min": 29.0,
        "detected_by_60_min": 0.76,
    },
    3.6: {
        "false_alarms_per_day": 3.6,
        "time_to_half_detected_min": 15.0,
        "time_to_detection_min": 15.0,
        "detected_by_60_min": 0.91,
    },
}
PUBLISHED_RHO = -1.0
WITHOUT_PAUSES = "without_pause_delay"


def validate_monitor(data: CohortData, settings: StrokeAlarmSettings) -> Iterator[Output]:
    models = data.scan(tables.MODEL).collect()
    if models.is_empty():
        raise Skipped("There is no model to validate.")
    monitor = Monitor.from_parameters(Model.from_json(models["content"][0]).parameters)
    results = ["tests", "undecided_share", "false_alarms", "time_to_first_alarm_min"]
    summary = data.scan(tables.SUMMARY).select(*IDS, *results).collect()
    visits = monitored_visits(data, settings).filter(pl.col("role") != MONITORED).join(summary, on=IDS).sort(IDS)
    tests = data.scan(tables.TESTS).collect()

    def metrics(name: str, members: pl.DataFrame) -> Iterator[Metric | Rows]:
        cohort = CohortValidation(name, members, visits, tests, monitor, settings)
        yield from (*cohort.overall(), *cohort.by_subgroup(data), *cohort.by_severity())
        yield from cohort.distributions(models["model_id"][0])

    yield from validate(data, visits, metrics, tables.METRICS, models["model_id"][0])
    described = subgroups.characteristics(visits.filter(pl.col("tests") > 0), data, settings.subgroups)
    yield tables.CHARACTERISTICS.rows(list(described))
    for name in settings.subgroups:
        if name not in (*data.subjects.columns, *data.visits.columns):
            yield Note(f"subgroups names {name!r}, which is a column of neither the subjects nor the visits.")


class CohortValidation:
    """The metrics of one cohort. `everyone` lends its controls' pauses to a cohort with too few of its own."""

    def __init__(
        self,
        name: str,
        visits: pl.DataFrame,
        everyone: pl.DataFrame,
        tests: pl.DataFrame,
        monitor: Monitor,
        settings: StrokeAlarmSettings,
    ) -> None:
        self.name, self.all_visits, self.settings = name, visits, settings
        self.visits = visits.filter(pl.col("tests") > 0)
        self.headline, self.every_min = monitor.headline_per_day, monitor.rules.test_every_min
        self.targets = [point.target_per_day for point in monitor.points]
        self.tests = tests.filter(operating_point=self.headline).join(self.visits.select(IDS), on=IDS)
        cases = tests.join(self.visits.filter(role=CASE).select(IDS), on=IDS)
        starts = starts_of(cases, self.every_min, min(settings.windows_min))
        self.starts = starts.filter(operating_point=self.headline)
        self.curves = {t: curves_of(starts.filter(operating_point=t), self.every_min) for t in self.targets}
        self.controls: dict[float, pl.DataFrame] = {}
        self.delay_min: dict[float, float | None] = {}
        for target in self.targets:
            at_target = tests.filter(operating_point=target)
            pausing = self.controls[target] = control_outcomes(at_target, visits.filter(role=CONTROL), self.every_min)
            if len(pausing) < MIN_SUBJECTS:
                pausing = control_outcomes(at_target, everyone.filter(role=CONTROL), self.every_min)
            self.delay_min[target] = float(np.median(pausing["pause_delay_min"].to_numpy())) if len(pausing) else None

    def overall(self) -> Iterator[Metric]:
        for target in self.targets:
            for name, estimate in self._at_operating_point(target).items():
                metric = replace(self._metric(name, estimate), paper_value=PUBLISHED.get(target, {}).get(name))
                yield replace(metric, operating_point=target)
                if target == self.headline:
                    yield metric
        yield from self._trade_off()
        yield self._side_accuracy()
        yield from self._silence()
        yield from self._after_onset()

    def by_subgroup(self, data: CohortData) -> Iterator[Metric]:
        """False alarms and the time to half detected in each subgroup, with a rank-sum test against the others."""
        for role, metric in ((CONTROL, "false_alarms_per_day"), (CASE, "time_to_half_detected_min")):
            members = self.visits.filter(role=role)
            if members.is_empty():
                continue
            values_of = self._rates if role == CONTROL else self._half_times
            for name, values in subgroups.factors(members, data, self.settings.subgroups).items():
                labelled = members.with_columns(subgroups.labels(name, values, members["subject_id"]))
                yield from self._compared(metric, name, labelled, values_of)
            hours = (self.settings.day_starts_h, self.settings.night_starts_h)
            if role == CONTROL:
                tests = subgroups.time_of_day(self.tests, members, *hours)
                yield from self._compared(metric, "time_of_day", tests, self._rates_of_tests)
            else:
                starts = subgroups.time_of_day(self.starts, members, *hours)
                yield from self._compared(metric, "time_of_day", starts, self._half_times_of_starts)

    def by_severity(self) -> Iterator[Metric]:
        cases = self.visits.filter(role=CASE)
        for scale in subgroups.SEVERITY_BANDS:
            labelled = cases.with_columns(subgroups.severity_labels(scale, cases[scale])).drop_nulls("subgroup")
            for (label,), band in labelled.sort(scale).group_by("subgroup", maintain_order=True):
                curves = curves_of(self.starts.join(band.select(IDS), on=IDS), self.every_min)
                time = estimates.time_to_detect(estimates.half_times(curves), self.delay_min[self.headline])
                yield self._metric("time_to_half_detected_min", time, label)
                shares = Values.of(estimates.shares_detected(curves))
                yield self._metric("detected_by_60_min", shares.median(LONG_ENOUGH), label)

    def distributions(self, model_id: str) -> Iterator[Rows]:
        for target, curves in self.curves.items():
            at = {"cohort": self.name, "operating_point": target, "model_id": model_id}
            yield tables.FALSE_ALARM_RATES.rows([at | row for row in self.controls[target].iter_rows(named=True)])
            points = []
            for minutes in range(0, CURVE_MIN + 1, self.every_min):
                if shares := [share for curve in curves.values() if (share := curve.by(minutes)) is not None]:
                    q1, median, q3 = np.quantile(shares, [0.25, 0.5, 0.75], method="averaged_inverted_cdf").tolist()
                    point = {"elapsed_min": minutes, "median_share": median, "q1_share": q1, "q3_share": q3}
                    points.append(at | point | {"n": len(shares)})
            yield tables.DETECTION_CURVES.rows(points)

    def _metric(self, name: str, estimate: Estimate, subgroup: str | None = None) -> Metric:
        return Metric(self.name, name, estimate, subgroup=subgroup)

    def _at_operating_point(self, target: float) -> dict[str, Estimate]:
        controls, curves, delay_min = self.controls[target], self.curves[target], self.delay_min[target]
        first_alarms = Values.censored(controls["first_alarm_h"], 24 * controls["days"])
        shares = estimates.shares_detected(curves)
        return {
            "false_alarms_per_day": Values.of(controls["false_alarms_per_day"]).median("controls"),
            "false_alarms_per_day_mean": estimates.mean_rate(controls, "controls"),
            "time_to_first_false_alarm_h": first_alarms.median(
                "controls", "fewer than half of the controls alarmed before their recordings ended"
            ),
            "pause_delay_min": Values.of(controls["pause_delay_min"]).median("controls"),
            "time_to_half_detected_min": estimates.time_to_detect(estimates.half_times(curves), delay_min),
            "time_to_detection_min": estimates.time_to_detect(estimates.half_times(curves, at_a_test=True), delay_min),
            "detected_by_60_min": Values.of(shares).median(LONG_ENOUGH),
            "detected_by_60_min_mean": estimates.mean_share(shares, LONG_ENOUGH),
        }

    def _trade_off(self) -> Iterator[Metric]:
        """Pauses lengthen as alarms come closer, so past some point a looser threshold is slower. Both views stand."""
        controls, times = list(self.controls.values()), [estimates.half_times(c) for c in self.curves.values()]
        for target, values in zip(self.targets, times, strict=True):
            metric = self._metric("time_to_half_detected_min", estimates.time_to_detect(values, 0.0), WITHOUT_PAUSES)
            yield replace(metric, operating_point=target)
        rho = estimates.trade_off(controls, times, [delay or 0.0 for delay in self.delay_min.values()])
        yield replace(self._metric("operating_points_rho", rho), paper_value=PUBLISHED_RHO)
        rho = estimates.trade_off(controls, times, [0.0] * len(times))
        yield self._metric("operating_points_rho", rho, WITHOUT_PAUSES)

    def _side_accuracy(self) -> Metric:
        alarms = alarms_of(self.tests, self.visits.filter(pl.col("affected_side").is_in(["left", "right"])))
        right = (pl.col("weaker_side") == pl.col("affected_side")).mean().alias("right")
        subjects = alarms.filter(~pl.col("is_false")).group_by("subject_id").agg(right, pl.col("affected_side").first())
        share = estimates.mean_share(subjects["right"].sort().to_numpy(), "cases with a known side and an alarm")
        return Metric(self.name, "side_accuracy", share, baseline=commonest_share(subjects["affected_side"]))

    def _silence(self) -> Iterator[Metric]:
        tests, off_wrist = pl.col("tests"), pl.col("off_wrist_h")
        for role in (None, CONTROL, CASE):
            visits = self.visits.filter(role=role) if role else self.visits
            share = estimates.ratio_of_totals(visits, pl.col("undecided_share") * tests, tests, f"{role or 'subject'}s")
            yield self._metric("undecided_share", share, role and f"role={role}")
        share = estimates.ratio_of_totals(self.all_visits, off_wrist, off_wrist + pl.col("monitored_h"), "subjects")
        yield self._metric("off_wrist_share", share)

    def _after_onset(self) -> Iterator[Metric]:
        """What a ward would have seen: the monitor runs from the start of the visit, with its real pauses."""
        visits = self.visits.filter(role=ONSET)
        tests = self.tests.join(visits.select(*IDS, "onset"), on=IDS).filter(pl.col("time") <= pl.col("onset"))
        before = self._alarms_and_days(tests)
        yield self._metric("false_alarms_per_day_before_onset", estimates.mean_rate(before, "subjects with an onset"))

        struck = visits.with_columns(follow_min=minutes_between("onset", "end_time")).filter(pl.col("follow_min") > 0)
        waits, subjects = Values.censored(struck["time_to_first_alarm_min"], struck["follow_min"]), struck["subject_id"]
        lacking = estimates.too_few(subjects.n_unique(), "subjects with an onset during monitoring")
        never = "fewer than half of the onsets were followed by an alarm"
        time = lacking or median_time(waits.values, waits.observed, subjects.to_numpy(), undefined=never)
        yield self._metric("time_to_alarm_after_onset_min", time)
        if not lacking and not (waits.observed.all() or waits.values.max() >= WITHIN_MIN):
            lacking = not_estimable(f"no recording goes on for {WITHIN_MIN} minutes after its onset", len(struck))
        share = lacking or share_within(waits.values, waits.observed, subjects.to_numpy(), WITHIN_MIN)
        yield self._metric("alarmed_by_60_min_after_onset", share)

    def _compared(
        self, metric: str, factor: str, rows: pl.DataFrame, values_of: Callable[[pl.DataFrame], Values]
    ) -> Iterator[Metric]:
        rows = rows.drop_nulls("subgroup")
        levels = sorted(set(rows["subgroup"]))
        if len(levels) == 1:
            yield self._metric(metric, not_estimable(f"there is no subgroup but {levels[0]} to compare"), factor)
        elif len(levels) > subgroups.MAX_LEVELS:
            yield self._metric(metric, not_estimable(f"it has over {subgroups.MAX_LEVELS} different values"), factor)
        else:
            for level in levels:
                inside, outside = (values_of(rows.filter((pl.col("subgroup") == level) == x)) for x in (True, False))
                if metric == "false_alarms_per_day":
                    estimate = inside.median("controls")
                else:
                    estimate = estimates.time_to_detect(inside, self.delay_min[self.headline])
                if min(len(inside.values), len(outside.values)) >= MIN_SUBJECTS:
                    p_value = rank_sum_p(inside.for_ranking(), outside.for_ranking())
                    estimate = replace(estimate, p_value=None if math.isnan(p_value) else p_value)
                yield self._metric(metric, estimate, level)

    def _alarms_and_days(self, tests: pl.DataFrame) -> pl.DataFrame:
        days = pl.col("has_data").sum() * self.every_min / 1440
        subjects = tests.group_by("subject_id").agg(alarms=pl.col("pause_min").count(), days=days)
        return subjects.filter(pl.col("days") > 0).sort("subject_id")

    def _rates(self, visits: pl.DataFrame) -> Values:
        return Values.of(control_outcomes(self.tests, visits, self.every_min)["false_alarms_per_day"])

    def _rates_of_tests(self, tests: pl.DataFrame) -> Values:
        subjects = self._alarms_and_days(tests)
        return Values.of(subjects["alarms"] / subjects["days"])

    def _half_times(self, visits: pl.DataFrame) -> Values:
        return self._half_times_of_starts(self.starts.join(visits.select(IDS), on=IDS))

    def _half_times_of_starts(self, starts: pl.DataFrame) -> Values:
        return estimates.half_times(curves_of(starts, self.every_min))
