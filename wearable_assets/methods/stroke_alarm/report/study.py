"""The stroke alarm's page: the figures and tables of Messé et al. 2023, for this study."""

from dataclasses import replace
from functools import partial

import polars as pl

from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.report import figures
from wearable_assets.methods.stroke_alarm.report.cohorts import cohort_chapter
from wearable_assets.methods.stroke_alarm.report.verdicts import verdicts
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.methods.stroke_alarm.subgroups import SEVERITY_BANDS
from wearable_assets.methods.stroke_alarm.validation import WITHOUT_PAUSES
from wearable_assets.reports.blocks import Block, Chapter, Listing, MetricListing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell, cohort_label, interval
from wearable_assets.stages.model import Model
from wearable_assets.stages.training import LEAKAGE
from wearable_assets.stats.estimate import MIN_SUBJECTS

LABELS = {
    "false_alarms_per_day": "False alarms a day, median",
    "false_alarms_per_day_mean": "False alarms a day, mean",
    "time_to_first_false_alarm_h": "Time to the first false alarm (h)",
    "pause_delay_min": "Expected delay from pauses (min)",
    "time_to_half_detected_min": "Time to half detected, from the curve (min)",
    "time_to_detection_min": "Time to detection, as a ward sees it (min)",
    "detected_by_60_min": "Share detected by 60 min, median",
    "detected_by_60_min_mean": "Share detected by 60 min, mean",
    "side_accuracy": "Share of true alarms that name the affected side",
    "undecided_share": "Share of tests undecided",
    "off_wrist_share": "Share of time off the wrist",
    "operating_points_rho": "Spearman's ρ of false alarms and time",
    "time_to_alarm_after_onset_min": "Time from onset to alarm (min)",
    "alarmed_by_60_min_after_onset": "Share alarmed within 60 min of onset",
    "false_alarms_per_day_before_onset": "False alarms a day before the onset, mean",
}
OF_CONTROLS = ("false_alarms_per_day", "false_alarms_per_day_mean", "time_to_first_false_alarm_h", "pause_delay_min")
OF_CASES = (
    "time_to_half_detected_min",
    "time_to_detection_min",
    "detected_by_60_min",
    "detected_by_60_min_mean",
    "side_accuracy",
)
OF_ONSETS = ("time_to_alarm_after_onset_min", "alarmed_by_60_min_after_onset", "false_alarms_per_day_before_onset")

INTRODUCTION = (
    "The monitor compares how vigorously the two arms can move, and alarms when they differ more than they do "
    "in controls who move as much. Controls are people without stroke, those with a TIA included; cases are weak in "
    "one arm throughout. Figures are medians over subjects unless they say otherwise. Intervals count subjects. "
    "A control who trains the model is judged by one that "
    "was trained without them. Published figures are those of Messé et al. (2023), from 167 controls and 33 cases, "
    "most of them severely weak, in one hospital."
)


def chapters(results: Results) -> list[Chapter]:
    models, metrics = results.read(tables.MODEL), results.metrics(tables.NAME)
    if models.is_empty() or metrics.is_empty():
        return []
    monitor = Monitor.from_parameters(Model.from_json(models["content"][0]).parameters)
    at_headline = metrics.filter(pl.col("operating_point").is_null())
    details = [
        _performance(at_headline, monitor),
        _operating_points(metrics),
        _onsets(at_headline),
        _subgroups(at_headline),
        _silence(results, at_headline),
        cohort_chapter(results),
        _model(results, monitor),
    ]
    return [_opening(results, at_headline, metrics, monitor), *(replace(c, folded=True) for c in details if c.blocks)]


def _listing(caption: str, names: tuple[str, ...], rows: pl.DataFrame) -> MetricListing:
    return MetricListing(caption, [(name, LABELS[name]) for name in names], rows)


def _opening(results: Results, at_headline: pl.DataFrame, metrics: pl.DataFrame, monitor: Monitor) -> Chapter:
    target = f"at a target of {monitor.headline_per_day:g} false alarms a day"
    blocks = verdicts(at_headline.filter(pl.col("subgroup").is_null()), results.settings(StrokeAlarmSettings))
    if len(flagged := results.read(tables.SUMMARY).drop_nulls("sensor_warning")):
        visits = flagged.select(Subject="subject_id", Visit="visit_id", Note="sensor_warning")
        blocks.append(Listing("The alarm cannot be trusted on the sensors of these visits.", visits))
    if metrics["note"].str.starts_with(LEAKAGE).any():
        caution = (
            "The frozen model was trained on controls with the same ids as some here. If they are the same people, "
            "their cohorts' results are optimistic, and are no validation."
        )
        blocks.append(Text(caution, caution=True))
    if monitor.control_h * monitor.headline_per_day < 24:
        caution = f"The model's {cell(monitor.control_h)} hours of controls are too few to confirm that rate"
        blocks.append(Text(f"The monitor is set {target}. {caution}, so its thresholds are extrapolated.", True))
    curves, rates = results.read(tables.DETECTION_CURVES), results.read(tables.FALSE_ALARM_RATES)
    targets = sorted({monitor.headline_per_day, monitor.points[-1].target_per_day})
    if len(curves) or len(rates):
        blocks.append(
            Plot(
                "detection",
                "Left: the monitor is started at every test interval of each case's recording; the line is the share "
                "of starts that have alarmed, as the median over cases, and the band its quartiles. Higher and further "
                "left is better. The delay from pauses is not in the curve; it is in the published time. Right: "
                "the share of controls with at most that many false alarms a day. Short recordings give coarse steps.",
                partial(figures.detection, curves=curves, rates=rates, metrics=metrics, targets=targets),
                size_in=(8.0, 0.6 + 2.7 * len(targets)),
                main=True,
            )
        )
    return Chapter("What the figures support", blocks)


def _performance(at_headline: pl.DataFrame, monitor: Monitor) -> Chapter:
    overall = at_headline.filter(pl.col("subgroup").is_null())
    target = f"at a target of {monitor.headline_per_day:g} false alarms a day"
    blocks: list[Block] = [
        Text(INTRODUCTION),
        _listing(f"Controls, {target}. The target is for the mean; the paper gives the median.", OF_CONTROLS, overall),
        _listing(
            f"Cases, {target}. Both times include the delay from pauses. The first is read off a curve drawn from "
            "zero, as the paper's seem to be, so it can be shorter than any real wait; the second is at a test.",
            OF_CASES,
            overall,
        ),
    ]
    return Chapter("Detection and false alarms", blocks)


def _operating_points(metrics: pl.DataFrame) -> Chapter:
    points = metrics.drop_nulls("operating_point")
    blocks: list[Block] = []
    if len(trade_off := figures.trade_off_points(points)):
        blocks.append(
            Plot(
                "operating-points",
                "Each point is one threshold, labelled with its target, with 95% intervals. Lower and further left is "
                "better. A looser threshold fires sooner (dotted line), but its false alarms pause the monitor for "
                "longer and longer, so with that delay (solid line) it can be slower. The published points stand at "
                "their median rate.",
                partial(figures.operating_points, points=trade_off, metrics=metrics),
            )
        )
    blocks += [
        _listing("How the two trade off over the operating points.", ("operating_points_rho",), metrics),
        Listing(
            "Each operating point, with 95% intervals, in the controls and cases of the first two tables.",
            _by_operating_point(points.filter(pl.col("subgroup").is_null())),
        ),
    ]
    return Chapter("Operating points", blocks)


def _by_operating_point(points: pl.DataFrame) -> pl.DataFrame:
    """A row for each cohort and target, then the published ones."""
    names = ("false_alarms_per_day_mean", "false_alarms_per_day", "time_to_half_detected_min", "detected_by_60_min")
    ours: dict[tuple[str, float], dict[str, str]] = {}
    published: dict[tuple[str, float], dict[str, str]] = {}
    notes: dict[tuple[str, float], list[str]] = {}
    for name in names:
        for row in points.filter(metric=name).sort("cohort", "operating_point").iter_rows(named=True):
            target, ends = row["operating_point"], interval(row)
            value = "not estimable" if row["value"] is None else cell(row["value"]) + (f" ({ends})" if ends else "")
            key = (cohort_label(row["cohort"]), target)
            ours.setdefault(key, {})[LABELS[name]] = value
            if row["note"] and row["note"] not in notes.setdefault(key, []):
                notes[key].append(row["note"])
            if row["paper_value"] is not None:
                published.setdefault(("(published)", target), {})[LABELS[name]] = cell(row["paper_value"])
    return pl.DataFrame(
        [
            {"Cohort": key[0], "Target (a day)": key[1], **cells, "Note": "; ".join(notes.get(key, []))}
            for key, cells in (*ours.items(), *published.items())
        ]
    )


def _onsets(at_headline: pl.DataFrame) -> Chapter:
    rows = at_headline.filter(pl.col("metric").is_in(OF_ONSETS), pl.col("n") > 0)
    caption = (
        "Visits with an onset, which the paper did not have. The monitor runs from the start of the visit with its "
        "real pauses. An alarm before the onset is false, and a recording that ends without an alarm is censored."
    )
    return Chapter("Strokes that begin during monitoring", [_listing(caption, OF_ONSETS, rows)] if len(rows) else [])


def _subgroups(at_headline: pl.DataFrame) -> Chapter:
    rows = at_headline.filter(pl.col("subgroup") != WITHOUT_PAUSES, pl.col("metric") != "undecided_share")
    by_severity = pl.col("subgroup").str.split("=").list.first().is_in(list(SEVERITY_BANDS)) & (
        pl.col("subgroup").str.contains(r"=\d+-\d+$")
    )
    few = pl.col("value").is_null() & pl.col("n").is_between(1, MIN_SUBJECTS - 1)
    small, rows = rows.filter(few), rows.filter(~few)
    severity, compared = rows.filter(by_severity), rows.filter(~by_severity)
    blocks: list[Block] = []
    if len(severity):
        caption = "Detection by severity of weakness. A high NIHSS arm score is severe; so is a low FMA-UE or ARAT."
        blocks.append(_listing(caption, ("time_to_half_detected_min", "detected_by_60_min"), severity))
    if len(compared):
        caption = (
            "Each subgroup, with the p-value of a rank-sum test against the others, not corrected for the number of "
            "tests. The paper found no difference. In small groups a large p says little: look at the intervals."
        )
        blocks.append(_listing(caption, ("false_alarms_per_day", "time_to_half_detected_min"), compared))
    who = pl.when(metric="false_alarms_per_day").then(pl.lit("controls")).otherwise(pl.lit("cases"))
    lacking = small.group_by("cohort", who.alias("who"), maintain_order=True).agg(pl.col("subgroup").unique().sort())
    blocks += [
        Text(f"Not estimable, with under {MIN_SUBJECTS} {kind} ({cohort_label(cohort)}): {', '.join(names)}.")
        for cohort, kind, names in lacking.iter_rows()
    ]
    return Chapter("Severity and subgroups", blocks)


def _silence(results: Results, at_headline: pl.DataFrame) -> Chapter:
    caption = (
        "A test is undecided when no window has enough data and movement, and a monitor that cannot decide raises no "
        "false alarm. Time off the wrist needs more evidence than stillness, such as a cold watch."
    )
    blocks: list[Block] = [_listing(caption, ("undecided_share", "off_wrist_share"), at_headline)]
    outside = results.read(tables.SUMMARY).filter("outside_training_range")
    if len(outside):
        visits = outside.select(Subject="subject_id", Visit="visit_id", Role="role", Alarms="alarms")
        blocks += [
            Text("These visits move far more or far less than any that trained the model. Doubt their alarms.", True),
            Listing("Visits outside the training range.", visits),
        ]
    return Chapter("When the monitor could not tell", blocks)


def _model(results: Results, monitor: Monitor) -> Chapter:
    groups = results.read(tables.THRESHOLD_GROUPS)
    points = pl.DataFrame(
        [(point.target_per_day, point.alpha, point.reached_per_day) for point in monitor.points],
        schema=dict.fromkeys(["Target (false alarms a day)", "α", "Reached (false alarms a day)"], pl.Float64),
        orient="row",
    )
    return Chapter(
        "The model",
        [
            Text(f"Model {groups['model_id'][0]} was trained on {cell(monitor.control_h)} hours of controls."),
            Plot(
                "thresholds",
                "The threshold of each group against the movement at its centre. A window fires when its asymmetry "
                "lies above the threshold of the nearest group. Flat stretches are groups that share their windows "
                "because none has enough alone.",
                partial(figures.thresholds, groups=groups),
                size_in=(8.0, 3.0),
            ),
            Listing(
                "α is the share of control windows over their threshold. The rate reached is that of the controls by "
                "which α was chosen, so it is optimistic; the tables above have the rates to quote.",
                points,
            ),
        ],
    )
