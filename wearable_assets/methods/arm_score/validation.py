"""How well the estimates agree with the clinicians."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from wearable_assets.methods.arm_score.scorer import ESTIMATORS, Scorer, as_scores, can_train, distances_of
from wearable_assets.methods.arm_score.settings import ScoringSettings
from wearable_assets.methods.arm_score.tables import CORRELATIONS, INDICES
from wearable_assets.methods.arm_score.thresholds import Thresholds
from wearable_assets.methods.wear_marks import noting_wear
from wearable_assets.samples import WRISTS, IntArray
from wearable_assets.stages.metrics import CROSS_VALIDATED, Metric
from wearable_assets.stats import weighted
from wearable_assets.stats.classification import commonest_share
from wearable_assets.stats.counts import share_of_rows
from wearable_assets.stats.estimate import (
    BIASED,
    Estimate,
    by_resampling_subjects,
    not_estimable,
    noted,
    without_interval,
)
from wearable_assets.stats.limits import of_kappa

SAME_DATA, RANDOM_SPLIT = "optimistic_same_data", "optimistic_random_split"
PAPER_ACCURACY = {
    "xy": 0.870,
    "yz": 0.841,
    "zx": 0.841,
    "svm": 0.900,
    "svm_xy": 0.923,
    "svm_yz": 0.885,
    "svm_zx": 0.876,
}
PAPER_SIDE_ACCURACY = 1.0
WITH_KAPPA = (*CORRELATIONS, "svm")
_SVMS = tuple(name for name in ESTIMATORS if name not in INDICES)
_OPTIMISTIC = {
    SAME_DATA: "optimistic: the thresholds were fitted on these scores, as in the paper",
    RANDOM_SPLIT: "optimistic: a patient's scores are on both sides of the split, as in the paper",
}
_BESIDE_THE_PAPER = "the published figure is optimistic: the paper tested on patients that it had trained on"
_NO_SCORES = "no clinician's score has a window"


def share_right(rows: pl.DataFrame, truth: str, estimate: str, nothing: str = _NO_SCORES) -> Estimate:
    """The share of rows in which two columns agree, with an interval over subjects. A null estimate is a miss."""
    if rows.is_empty():
        return not_estimable(nothing)
    return noting_wear(share_of_rows(rows[truth].eq_missing(rows[estimate]).to_numpy(), _subjects(rows)), rows)


def kappa(rows: pl.DataFrame, estimate: str) -> Estimate:
    if rows.is_empty():
        return not_estimable(_NO_SCORES)
    if rows["nihss_arm"].n_unique() == 1:
        return not_estimable("all clinicians' scores are equal", len(rows))
    truth, found = (rows[name].cast(pl.Int64).to_numpy() for name in ("nihss_arm", estimate))
    agreement = partial(weighted.quadratic_kappa, truth, found)
    return noting_wear(
        by_resampling_subjects(agreement, _subjects(rows), undefined="nothing varies", limits=of_kappa), rows
    )


def _subjects(rows: pl.DataFrame) -> IntArray:
    return rows["subject_id"].rank("dense").to_numpy()


@dataclass(frozen=True)
class Agreement:
    """All that the metrics are made from.

    scorer, no_model: the final model, or the reason why there is none.
    matches: the clinicians' scores, with a column for each estimator. visits: each with its estimated sides.
    """

    settings: ScoringSettings
    scorer: Scorer | None
    no_model: str | None
    matches: pl.DataFrame
    visits: pl.DataFrame
    subjects: pl.DataFrame

    def metrics(self, cohort: str, members: pl.DataFrame) -> Iterator[Metric]:
        own = pl.col("subject_id").is_in(members["subject_id"].implode())
        matched = self.matches.filter(own).drop_nulls("window_start_time")
        yield from self._by_model(cohort, matched, ESTIMATORS)
        yield from self._by_published_thresholds(cohort, matched)
        if cohort == CROSS_VALIDATED:
            same_data = self.scorer.estimate(matched, CORRELATIONS) if self.scorer else matched
            yield from self._by_model(cohort, same_data, CORRELATIONS, SAME_DATA)
            yield from self._by_model(cohort, self._split_at_random(matched), _SVMS, RANDOM_SPLIT)
        yield from _sides(cohort, self.visits.filter(own).join(self.subjects, on="subject_id"))

    def _by_model(
        self, cohort: str, matched: pl.DataFrame, estimators: tuple[str, ...], variant: str | None = None
    ) -> Iterator[Metric]:
        for name in estimators:
            rows = matched.drop_nulls(name)
            absent = not_estimable(self.no_model, len(matched)) if self.no_model else None
            right = absent or share_right(rows, "nihss_arm", name)
            if variant:
                right = noted(without_interval(right, BIASED), _OPTIMISTIC[variant])
            elif name in PAPER_ACCURACY:
                right = noted(right, _BESIDE_THE_PAPER)
            baseline = commonest_share(rows["nihss_arm"])
            yield Metric(cohort, f"accuracy_{name}", right, PAPER_ACCURACY.get(name), variant, baseline=baseline)
            if name in WITH_KAPPA and variant is None:
                yield Metric(cohort, f"kappa_{name}", absent or kappa(rows, name))

    def _by_published_thresholds(self, cohort: str, matched: pl.DataFrame) -> Iterator[Metric]:
        published, distances = Thresholds(self.settings.t1_deg, self.settings.t2_deg), distances_of(matched)
        for column, name in enumerate(CORRELATIONS):
            rows = matched.with_columns(as_scores(name, published.scores(distances[:, column]))).drop_nulls(name)
            right = noted(share_right(rows, "nihss_arm", name), _BESIDE_THE_PAPER)
            metric, baseline = f"accuracy_published_{name}", commonest_share(rows["nihss_arm"])
            yield Metric(cohort, metric, right, PAPER_ACCURACY[name], of_model=False, baseline=baseline)
            yield Metric(cohort, f"kappa_published_{name}", kappa(rows, name), of_model=False)

    def _split_at_random(self, matched: pl.DataFrame) -> pl.DataFrame:
        """The paper's split of scores, turned so that each is tested once."""
        if self.scorer is None:
            return matched
        shuffled = matched.with_columns(order=np.random.default_rng(0).permutation(len(matched)))
        # Dealing out those that can train first leaves some of them on the training side of every split.
        dealt = shuffled.sort(~can_train(), "order").with_columns(
            fold=pl.int_range(pl.len()) % self.settings.random_split_folds
        )
        return pl.concat(
            Scorer.fit(dealt.filter(can_train(), pl.col("fold") != fold), self.settings).estimate(tested, _SVMS)
            for (fold,), tested in dealt.partition_by("fold", as_dict=True).items()
        )


def _sides(cohort: str, visits: pl.DataFrame) -> Iterator[Metric]:
    weak = visits.filter(pl.col("windows") > 0, pl.col("affected_side").is_in(WRISTS), condition="stroke")
    baseline = commonest_share(weak["affected_side"])
    for index in CORRELATIONS:
        right = share_right(weak, "affected_side", f"side_{index}", "no stroke with one affected_side has an index")
        subgroup = None if index == "xy" else f"index={index}"
        yield Metric(cohort, "side_accuracy", right, PAPER_SIDE_ACCURACY, subgroup, of_model=False, baseline=baseline)
