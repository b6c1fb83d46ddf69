"""The recovery biomarker's chapters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from wearable_assets.methods.recovery import tables
from wearable_assets.methods.recovery.amounts import MOVEMENT_COUNT, RECORDED_H
from wearable_assets.methods.recovery.cohort import BASELINE
from wearable_assets.methods.recovery.report.features import closest_features, feature_blocks
from wearable_assets.methods.recovery.report.figures import ENDPOINT_LABELS, CohortFigures
from wearable_assets.methods.recovery.report.listings import Line, Metrics
from wearable_assets.methods.recovery.report.overview import course_blocks, draw_cohorts
from wearable_assets.methods.recovery.report.verdicts import verdicts, wear_blocks
from wearable_assets.methods.recovery.scales import Scales
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.stages import METHOD
from wearable_assets.methods.recovery.validation import SEVERITIES, cohorts_of
from wearable_assets.reports.blocks import Block, Chapter, Listing, MetricListing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cohort_label
from wearable_assets.stages.training import LEAKAGE
from wearable_assets.study.columns import SCORES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH_IN = 9.5
ANY_VISIT = pl.lit(True)


def chapters(results: Results) -> list[Chapter]:
    observations, features = results.read(tables.RECOVERY_OBSERVATIONS), results.read(tables.BIOMARKER_FEATURES)
    if observations.is_empty():
        found = [Chapter("Movements", [amounts]) for amounts in _amounts(results)]
        return found + ([Chapter("The closest features", [closest_features(features)])] if len(features) else [])
    page = _Page(results, observations)
    details = [
        Chapter("How long to wear it", list(wear_blocks(results.read(tables.BIOMARKER_RELIABILITY), page.settings))),
        Chapter("The method and its headline results", list(page.summary())),
        Chapter("Reliability and validity", list(page.validity())),
        Chapter("Responsiveness", list(page.responsiveness())),
        Chapter("What it should not depend on", list(page.discriminant())),
        Chapter("Against the amount of use", list(page.use())),
        *([Chapter("Compensation", list(page.compensation()))] if page.settings.compensation_column else []),
        Chapter("What it is made of", feature_blocks(features, page.metrics)),
        Chapter("Planning a trial", list(page.trial())),
        Chapter("Each patient's course", course_blocks(results.read(tables.BIOMARKER_COURSE))),
    ]
    folded = [replace(chapter, folded=True) for chapter in details if chapter.blocks]
    return [Chapter("What the figures support", list(page.opening())), *folded]


def _amounts(results: Results) -> Iterator[Listing]:
    count, hours = (pl.col("value").filter(pl.col("feature") == name).sum() for name in (MOVEMENT_COUNT, RECORDED_H))
    wrists = (
        results.scan(tables.SEGMENT_FEATURES.name)
        .filter(pl.col("feature").is_in([MOVEMENT_COUNT, RECORDED_H]), half="all")
        .group_by(Subject="subject_id", Visit="visit_id", Wrist="wrist")
        .agg(hours.alias("Hours"), count.cast(pl.Int64).alias("Movements"), (count / hours).alias("An hour"))
        .sort("Subject", "Visit", "Wrist")
        .collect()
    )
    if len(wrists):
        yield Listing(
            "There are no biomarker scores, but these wrists have movements, segments and features. Over whole days "
            "the paper finds about 310 movements an hour in affected arms, and 660 in healthy ones.",
            wrists,
        )


def _clinimetric_lines(scales: Sequence[tuple[str, str]], subgroup: str | None) -> Iterator[Line]:
    for scale, name in scales:
        yield Line(f"ρ with {name}, patients only", f"rho_{scale}", subgroup)
        yield Line(f"ρ with {name}, with controls", f"rho_{scale}_with_controls", subgroup)
    yield Line("Known groups, p", "known_groups_p", subgroup)
    yield Line("Known groups, AUC", "known_groups_auc", subgroup)


def _response_lines(scales: Sequence[tuple[str, str]], subgroup: str | None) -> Iterator[Line]:
    for scale, name in scales:
        yield Line(f"ρ of mean course, {name}", f"rho_trajectory_{scale}", subgroup)
        yield Line(f"ρ of change, {name}", f"rho_change_{scale}", subgroup)
        yield Line(f"Responder AUC, {name}", f"auc_responder_{scale}", subgroup)
        if subgroup is None:
            yield Line(f"SD of the AUC, {name}", f"auc_responder_{scale}_sd")


class _Page:
    def __init__(self, results: Results, observations: pl.DataFrame) -> None:
        self.settings = results.settings(RecoverySettings)
        self._rows = results.metrics(tables.NAME)
        self.metrics = Metrics(self._rows)
        self._observations, self._scores = observations, results.read(tables.BIOMARKER_SCORES)
        power = results.read(tables.TRIAL_POWER)
        judged = Scales(self._scores["target_scale"][0], results.study.clinical_scales if results.study else SCORES)
        self._target, self._scales = judged.target, [(scale.key, scale.label) for scale in judged]
        self._figures = [CohortFigures(c, self.metrics, self.settings, power, judged) for c in cohorts_of(observations)]
        self._names = [figures.cohort.name for figures in self._figures]

    def _listing(self, caption: str, lines: Sequence[Line]) -> Iterator[Block]:
        return self.metrics.listing(caption, self._names, lines)

    def _plots(
        self,
        draw: Callable[[CohortFigures, "Figure"], None],
        caption: str,
        size_in: Callable[[CohortFigures], tuple[float, float]],
        needs: pl.Expr = ANY_VISIT,
        most: int | None = None,
    ) -> Iterator[Plot]:
        """A figure for each of the first `most` cohorts in which some visit of a patient has what it needs."""
        for number, figures in enumerate(self._figures[:most], start=1):
            if len(figures.cohort.patients.filter(needs)):
                text = f"Cohort: {cohort_label(figures.cohort.name)}. {caption}"
                yield Plot(f"{draw.__name__}-{number}", text, partial(draw, figures), size_in(figures))

    def opening(self) -> Iterator[Block]:
        yield from verdicts(self._rows, self._target, self.settings)
        if self._rows["note"].str.starts_with(LEAKAGE).any():
            yield Text(
                "The frozen model was trained on subjects with the same ids as some here. If they are the same people, "
                "their cohorts' results are optimistic, and are no validation.",
                caution=True,
            )
        if doubted := len(self._scores.filter(~pl.col("trusted"))):
            yield Text(f"{doubted} of {len(self._scores)} scores are not trusted. They are listed below.", caution=True)
        yield Plot(
            "cohorts",
            f"Left: every scored wrist against {self._target.label}, with each cohort's quadratic trend and two SDs "
            "about it; controls are given the best score. Trends that coincide mean that the biomarker reads alike in "
            "the cohorts. Right: the smoothed distribution of the scores, with a tick for each.",
            partial(draw_cohorts, self._observations, self._names, self._target),
            main=True,
        )

    def summary(self) -> Iterator[Block]:
        yield Text(
            "The biomarker scores a patient's affected arm from the segments of its everyday movements, from 0 at the "
            f"worst {self._target.label} to 1 at the best (Wang, Lang, Stoykov, Bonato and Lee). A subject who trains "
            "the model is scored by one that was trained without them. Intervals count subjects. A Fisher interval and "
            "p (for the ICC, from the F distribution) are the paper's kind, and take every visit to be independent. "
            "Cross-validated results stand beside the paper's subacute cohort, and any other beside its chronic one."
        )
        cohorts = [figures.cohort for figures in self._figures]
        sizes = "; ".join(
            f"{len(c.patients)} from {c.patients['subject_id'].n_unique()} patients ({cohort_label(c.name)})"
            for c in cohorts
        )
        yield Text(f"An n often counts visits, not people. The scored visits are {sizes}.")
        yield MetricListing("Headline results.", METHOD.headline, self._rows.filter(pl.col("subgroup").is_null()))
        if len(doubted := self._scores.filter(~pl.col("trusted"))):
            yield Listing(
                "Scores that are not trusted. They are in every figure all the same.",
                doubted.select(Subject="subject_id", Visit="visit_id", Wrist="wrist", Score="score", Why="caution"),
            )
        yield from self._listing(
            "Linear movements an hour. The published figures are for whole days, sleep included.",
            [Line("Patients' affected arms", "movements_per_h"), Line("Controls", "movements_per_h", "controls")],
        )

    def validity(self) -> Iterator[Block]:
        yield from self._plots(
            CohortFigures.validity,
            "Left: each patient visit scored from its odd and from its even windows; a reliable score lies on the "
            "diagonal. Middle: against the clinical scales, with the patients' trend and two SDs, and controls in "
            "green; they all tie, which lowers ρ where they outnumber the patients. Right: each subject's mean score.",
            lambda _: (WIDTH_IN, 2.9),
        )
        errors = [
            Line("ICC(3,1) of the biomarker", "icc"),
            Line("ICC between days", "icc_between_days"),
            Line("MDC between days", "mdc_between_days"),
        ]
        for metric in ("sem", "mdc"):
            errors.append(Line(f"{metric.upper()} of the biomarker", metric))
            for scale, name in self._scales:
                errors.append(Line(f"{metric.upper()} of {name}, normalised", metric, f"{scale}_normalised"))
                errors.append(Line(f"{metric.upper()} of {name} (points)", metric, scale))
        yield from self._listing(
            "Measurement error in patients (the paper's Table 1). Unless it is between days, the biomarker's comes "
            "from halves of one recording, and leaves out variation from day to day. The scales' assumes an ICC of "
            f"{self.settings.scale_icc:g}.",
            errors,
        )
        yield from self._listing(
            "Concurrent and known-groups validity. Controls are given the top scores, and the published ρ appears to "
            "include them. That usually raises ρ, but they all tie, so it lowers ρ where they outnumber the patients. "
            "A cohort without controls is compared with the study's. Known groups, controls against patients, count "
            "each subject once; the published p appears to count every visit.",
            [
                *_clinimetric_lines(self._scales, None),
                Line("Slope on the normalised target", f"slope_{self._target.key}"),
            ],
        )

    def responsiveness(self) -> Iterator[Block]:
        yield from self._plots(
            CohortFigures.responsiveness,
            "Left: the patients' mean and two SDs over time. Middle: each patient's change from first to last visit; a "
            "responder, in blue, gained more than the scale's MDC. Right: how well the biomarker's change tells "
            "responders from the rest, as the mean and SD of leaving two patients out. The dot has the highest F1.",
            lambda figures: (WIDTH_IN, 2.8 * len(figures.scales)),
            needs=pl.col("subject_id").is_duplicated(),
        )
        yield from self._listing(
            "Responsiveness. For a mean course n counts time points; otherwise it counts patients.",
            list(_response_lines(self._scales, None)),
        )

    def discriminant(self) -> Iterator[Block]:
        yield from self._plots(
            CohortFigures.discriminant,
            "The first scored visit, and one wrist of a control (ctrl), by age, sex and whether the affected arm is "
            "the dominant one. A difference in the biomarker counts against it only where the scales show none.",
            lambda _: (WIDTH_IN, 5.0),
        )
        lines = [Line("ρ with age, patients", "rho_age"), Line("ρ with age, controls", "rho_age", "controls")]
        for metric in ("sex", "dominance"):
            for subgroup, what in ((None, "biomarker"), ("controls", "controls"), *self._scales):
                lines.append(Line(f"AUC by {metric}, {what}", f"{metric}_auc", subgroup, f"{metric}_p"))
        yield from self._listing(
            "Discriminant validity. An AUC over 0.5 means higher scores in women, or where the dominant arm is "
            "affected. A large p in few subjects does not show that there is no difference: read the interval.",
            lines,
        )

    def use(self) -> Iterator[Block]:
        severe, moderate = self.settings.severity_arat
        yield from self._plots(
            CohortFigures.use,
            f"The biomarker against how much the arm moves, by severity: ARAT up to {severe:g}, up to {moderate:g}, "
            "and above. Warmer dots have a higher ARAT. A flat cloud means that the biomarker varies where use does "
            "not.",
            lambda _: (WIDTH_IN, 2.8),
            needs=pl.col("arat").is_not_null(),
        )
        lines = []
        for rival, what in (
            (BASELINE, "the plain ratio"),
            ("use_intensity", "use intensity"),
            ("use_ratio", "the use ratio"),
        ):
            lines.append(Line(f"ρ with {what}", f"rho_{rival}"))
            lines += [Line(f"Lead over {what}, {name}", f"rho_{s}_lead", rival) for s, name in self._scales]
        yield from self._listing(
            "A lead is the biomarker's ρ with a scale less the other measure's. The biomarker is the better of the two "
            "only where that interval lies above 0.",
            lines,
        )
        yield from self._listing(
            "The plain ratio of the affected wrist's mean acceleration to the other's. It needs no model.",
            [
                Line("ICC(3,1)", "icc", BASELINE),
                *_clinimetric_lines(self._scales, BASELINE),
                *_response_lines(self._scales, BASELINE),
            ],
        )
        reliability = [Line(label, label[:3].lower(), "use_intensity") for label in ("ICC(3,1)", "MDC (g·s an hour)")]
        yield from self._listing(
            "Use intensity, the summed acceleration magnitude an hour, put to the biomarker's tests.",
            [
                *reliability,
                *_clinimetric_lines(self._scales, "use_intensity"),
                *_response_lines(self._scales, "use_intensity"),
            ],
        )
        if self._observations["use_ratio"].is_not_null().any():
            yield from self._listing(
                "The use ratio, the affected arm's time in use over the other's, put to the same tests.",
                [*_clinimetric_lines(self._scales, "use_ratio"), *_response_lines(self._scales, "use_ratio")],
            )
        by_severity = [
            Line(f"{what}, {severity}", metric, subgroup)
            for severity in SEVERITIES
            for what, metric, subgroup in (
                ("Biomarker with use", "rho_use_intensity", severity),
                ("Biomarker with ARAT", "rho_arat", severity),
                ("Use with ARAT", "rho_arat", f"use_intensity_{severity}"),
            )
        ]
        yield from self._listing(
            "ρ by severity, where use is use intensity. The narrow range of ARAT within a group lowers any ρ.",
            by_severity,
        )

    def compensation(self) -> Iterator[Block]:
        yield from self._plots(
            CohortFigures.compensation,
            "The scale and the biomarker against the compensation score. If both fall, both penalise it.",
            lambda _: (6.5, 2.8),
            needs=pl.col("compensation").is_not_null(),
        )
        yield from self._listing(
            "Correlation with the compensation score.",
            [
                Line("ρ of the biomarker", "rho_compensation"),
                Line(f"ρ of {self._target.label}", "rho_compensation", self._target.key),
            ],
        )

    def trial(self) -> Iterator[Block]:
        settings = self.settings
        yield Text(
            "As in the paper, the biomarker's case assumes the same effect as on the clinical scale, and SDs that "
            "shrink with the ratio of the SEMs. That overstates a gain or a loss: patients differ by more than "
            "measurement error, and a biomarker whose slope on the scale is under 1 shrinks the effect too. The "
            f"sober case shrinks only the error's share of the variance ({settings.trial_error_share:.1%}).",
            caution=True,
        )
        yield from self._plots(
            CohortFigures.trial,
            f"The share of {settings.trial_simulations:,} simulated trials in which a two-sided Welch test is "
            f"significant at {settings.trial_alpha:g}. An arm is large enough where its curve crosses the grey line.",
            lambda _: (WIDTH_IN, 3.0),
            most=1,
        )
        (control, treated), (control_sd, treated_sd) = settings.trial_means, settings.trial_sds
        yield from self._listing(
            f"Patients in each arm for {settings.trial_power:.0%} power, with mean changes of {control:g} and "
            f"{treated:g} and SDs of {control_sd:g} and {treated_sd:g}. The intervals cover the simulation's error "
            "and the SEMs'.",
            [
                Line("SEM of the biomarker over the normalised scale's", "sem_ratio"),
                *(
                    Line(name, "trial_n_per_arm", None if endpoint == "biomarker" else endpoint)
                    for endpoint, name in ENDPOINT_LABELS.items()
                ),
            ],
        )
