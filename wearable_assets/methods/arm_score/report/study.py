"""The arm score's page: the figures and tables of Kumar et al. 2013, for this study."""

from dataclasses import replace
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl

from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.report import figures
from wearable_assets.methods.arm_score.report.course import concerning, course_chapter
from wearable_assets.methods.arm_score.report.verdicts import verdicts
from wearable_assets.methods.arm_score.scorer import Scorer
from wearable_assets.methods.arm_score.settings import ArmScoreSettings
from wearable_assets.methods.arm_score.tables import BASELINES, CORRELATIONS, IDS, INDICES
from wearable_assets.methods.arm_score.thresholds import Thresholds
from wearable_assets.methods.arm_score.validation import RANDOM_SPLIT, SAME_DATA
from wearable_assets.reports.blocks import Block, Chapter, Conclusion, Listing, MetricListing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.stages.metrics import without_monitored
from wearable_assets.stages.model import Model

INDEX_NAMES = {"xy": "xy", "yz": "yz", "zx": "zx", "norm": "norm", "sma": "signal magnitude area", "energy": "energy"}
ACCURACY = [(f"accuracy_{index}", f"Accuracy, {index} index") for index in CORRELATIONS]
KAPPA = [(f"kappa_{index}", f"Weighted κ, {index} index") for index in CORRELATIONS]
OF_BASELINES = [(f"accuracy_{index}", f"Accuracy, {INDEX_NAMES[index]}") for index in BASELINES]
OF_SVMS = [
    ("accuracy_svm", "Accuracy, SVM on all three"),
    *((f"accuracy_svm_{index}", f"Accuracy, SVM on {index}") for index in CORRELATIONS),
]
ESTIMATES = (("score_published", "Published thresholds"), ("score_fitted", "Fitted thresholds"), ("score_svm", "SVM"))

INTRODUCTION = (
    "Each window gets three indices that set the right arm's movement against the left's, as angles: 45° is "
    "symmetric, near 0° the right arm is weak, near 90° the left. Their distance from 45° gives an estimate of the "
    "NIHSS motor-arm item. Published figures are those of Kumar et al. (2013), from 69 scores of 15 patients."
)
LIMIT = (
    "The method knows only the scores 1 to 3. A person whose arms move alike scores 1, not 0, and still has a "
    "weaker side. A clinician's 0 or 4 counts as a miss."
)


def chapters(results: Results) -> list[Chapter]:
    matches, metrics = results.read(tables.MATCHES), results.metrics(tables.NAME)
    models = results.read(tables.MODEL)
    model = Model.from_json(models["content"][0]) if len(models) else None
    scorer = Scorer.from_parameters(model.parameters) if model else None
    if results.read(tables.WINDOWS).is_empty():
        opening: list[Block] = [Conclusion("No window has enough movement and data for a score.")]
        details = [_unmatched(results, matches)]
    else:
        settings = results.settings(ArmScoreSettings)
        matched = without_monitored(matches, results.read("subjects")).drop_nulls("window_start_time")
        opening = [*verdicts(metrics, settings), *_main_figure(matched, settings, scorer), *concerning(results)]
        details = [
            Chapter("The method", [Text(INTRODUCTION), Text(LIMIT, caution=True)]),
            course_chapter(results),
            _agreement(results, matched, metrics, scorer),
            _sides(results, metrics),
            _unmatched(results, matches),
            *([_model(model, scorer)] if model and scorer else []),
        ]
    folded = [replace(chapter, folded=True) for chapter in details if chapter.blocks]
    return [Chapter("What the figures support", opening), *folded]


def _main_figure(matched: pl.DataFrame, settings: ArmScoreSettings, scorer: Scorer | None) -> list[Plot]:
    draw = partial(
        figures.agreement,
        matched=matched,
        published=Thresholds(settings.t1_deg, settings.t2_deg),
        fitted=scorer.thresholds["xy"] if scorer else None,
        step_deg=settings.grid_step_deg,
    )
    caption = (
        "Each dot is a clinician's score, spread a little in height, against its window's distance from symmetry. "
        "Estimates are 1 left of T1, 2 between the lines and 3 right of T2, so agreement is a staircase. Where a "
        "model was trained here, the map shows the accuracy of every pair of thresholds on its training scores; "
        "a wide dark area means that those scores hardly pin the thresholds down."
    )
    return [Plot("agreement", caption, draw, main=True)] if len(matched) else []


def _agreement(results: Results, matched: pl.DataFrame, metrics: pl.DataFrame, scorer: Scorer | None) -> Chapter:
    def of(*variants: str) -> pl.DataFrame:
        chosen = pl.col("subgroup").is_in(variants) if variants else pl.col("subgroup").is_null()
        return metrics.filter(chosen).with_columns(subgroup=None)

    title = "Agreement with the clinicians"
    if matched.is_empty():
        return Chapter(title, [Text("It is not estimable: no clinician's score in arm_scores.csv has a window.")])
    settings = results.settings(ArmScoreSettings)
    blocks: list[Block] = [
        MetricListing(
            f"With the published thresholds ({settings.t1_deg:g}° and {settings.t2_deg:g}°). Accuracy is the share "
            "of scores that are exactly right, and stands beside that of always guessing the commonest. "
            "κ has quadratic weights.",
            [(name.replace("_", "_published_"), label) for name, label in (*ACCURACY, *KAPPA)],
            of(),
        ),
        MetricListing(
            "With fitted thresholds, and with the SVMs. A subject who trains is judged by a model of the others.",
            [*ACCURACY, *OF_SVMS, *KAPPA, ("kappa_svm", "Weighted κ, SVM on all three")],
            of(),
        ),
        Plot(
            "confusion",
            "How often each clinician's score met each estimate, in all cohorts together. Bold counts are right. "
            "The top and bottom rows are always misses.",
            partial(figures.confusion, matched=matched, estimates=ESTIMATES if scorer else ESTIMATES[:1]),
            size_in=(8.0 if scorer else 3.2, 2.6),
        ),
    ]
    if scorer:
        blocks.append(MetricListing("The three earlier indices, with fitted thresholds.", OF_BASELINES, of()))
    if scorer and len(optimistic := of(SAME_DATA, RANDOM_SPLIT)):
        caption = "Optimistic: the paper's own ways of counting, only for comparison with it."
        blocks.append(MetricListing(caption, [*ACCURACY, *OF_SVMS], optimistic))
    return Chapter(title, blocks)


def _sides(results: Results, metrics: pl.DataFrame) -> Chapter:
    subjects = results.read("subjects").select("subject_id", "condition", "affected_side")
    visits = results.read(tables.SUMMARY).join(subjects, on="subject_id").sort(IDS)
    columns = {
        "Subject": "subject_id",
        "Visit": "visit_id",
        "Condition": "condition",
        "Affected side": "affected_side",
        "Estimated side": "estimated_side",
        "Mean xy index (°)": "mean_s_xy_deg",
        "Score": "score_published",
        "Windows": "windows",
        "Outside the training range": "outside_training_range",
    }
    rows = metrics.with_columns(pl.col("subgroup").fill_null("index=xy"))
    caption = "The share of visits of people with stroke in which the mean index names the affected arm."
    blocks: list[Block] = [
        MetricListing(caption, [("side_accuracy", "Accuracy of the side")], rows),
        Listing("Each visit as a whole, by the published thresholds.", visits.select(**columns)),
    ]
    if visits["outside_training_range"].any():
        doubt = "The model saw nothing like the visits outside its training range. Doubt their fitted and SVM scores."
        blocks.append(Text(doubt, caution=True))
    return Chapter("The affected side", blocks)


def _unmatched(results: Results, matches: pl.DataFrame) -> Chapter:
    zones = results.read("visits").select(*IDS, "timezone")
    rows = matches.drop_nulls("unmatched_reason").join(zones, on=IDS, how="left", maintain_order="left")
    local = [
        time.astimezone(ZoneInfo(zone or "UTC")).replace(tzinfo=None)
        for time, zone in rows.select("time", "timezone").iter_rows()
    ]
    columns: dict[str, str | pl.Series] = {
        "Local time": pl.Series(local),
        "Score": "nihss_arm",
        "Why": "unmatched_reason",
    }
    listing = Listing(
        "These scores are in no accuracy.", rows.select(Subject="subject_id", Visit="visit_id", **columns)
    )
    return Chapter("Clinicians' scores without a window", [listing] if len(rows) else [])


def _model(model: Model, scorer: Scorer) -> Chapter:
    records = [
        {
            "Index": INDEX_NAMES[index],
            "T1 (°)": scorer.thresholds[index].t1_deg,
            "T2 (°)": scorer.thresholds[index].t2_deg,
        }
        for index in INDICES
    ]
    facts = f"Model {model.model_id} was trained on {scorer.scores} scores from {len(model.trained_on)} visits."
    caption = "Its thresholds on the distance from 45°. The paper has 30° and 40° for the three correlation indices."
    return Chapter("The model", [Text(facts), Listing(caption, pl.DataFrame(records))])
