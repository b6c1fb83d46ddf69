"""The correlation screen: every feature against every questionnaire (Edgley et al. 2023, section 2.6)."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from wearable_assets.methods.outcomes.cohort import DEMOGRAPHIC, IDS, CohortFeatures
from wearable_assets.methods.outcomes.tables import OUTCOME_CORRELATIONS
from wearable_assets.samples import FloatArray
from wearable_assets.stats.weighted import spearman
from wearable_assets.study.order import in_visit_order

QUESTIONNAIRES = ("mrs", "gad7", "phq2", "fq_agoraphobia", "fq_social", "fq_specific")


def correlations(cohort: CohortFeatures, visits: pl.DataFrame, min_subjects: int) -> pl.DataFrame:
    """The rows of `outcome_correlations`. `visits` is the clinical table, with its rows that have no recording."""
    from scipy.special import stdtr
    from scipy.stats import false_discovery_control

    subject = np.unique(cohort.visits["subject_id"].to_numpy(), return_inverse=True)[1]
    known = (cohort.visits["condition"] != "monitored").to_numpy()
    measures = [(name, how, scores, known & ~np.isnan(scores)) for name, how, scores in _measures(cohort, visits)]
    records = []
    for values, (feature, group, _) in zip(cohort.values.T, cohort.features.iter_rows(), strict=True):
        if group == DEMOGRAPHIC:
            continue
        for measure, comparison, scores, scored in measures:
            both = scored & ~np.isnan(values)
            subjects = int(np.count_nonzero(np.bincount(subject[both])))
            if subjects < min_subjects:
                continue
            if not math.isnan(rho := spearman(values[both], scores[both], np.ones((1, both.sum()))).item()):
                records.append((group, feature, measure, comparison, rho, int(both.sum()), subjects))
    schema = dict(list(OUTCOME_CORRELATIONS.schema.items())[:-2])
    frame = pl.DataFrame(records, schema=schema, orient="row")

    rhos, counts = frame["rho"].to_numpy(), frame["subjects"].to_numpy()
    t = np.abs(rhos) * np.sqrt((counts - 2) / np.maximum(1 - rhos**2, 1e-300))
    # The t approximation gives 0 at |ρ| = 1, which two orderings of the subjects reach by chance.
    least = np.array([2 * math.exp(-math.lgamma(count + 1)) for count in counts])
    p = np.maximum(2 * stdtr(counts - 2, -t), least)
    return frame.with_columns(p_value=p, q_value=false_discovery_control(p))


def _measures(cohort: CohortFeatures, visits: pl.DataFrame) -> Iterator[tuple[str, str, FloatArray]]:
    ordered = in_visit_order(visits)
    for name in QUESTIONNAIRES:
        score, later = pl.col(name), pl.int_range(pl.len()).over("subject_id") > 0
        compared = ordered.select(
            *IDS,
            value=score,
            change_from_previous=score - score.shift().over("subject_id"),
            change_from_baseline=pl.when(later).then(score - score.first().over("subject_id")),
        )
        for column in cohort.visits.select(IDS).join(compared, IDS, "left", maintain_order="left").drop(IDS):
            yield name, column.name, column.to_numpy()
    yield "age", "value", cohort.values[:, cohort.features["feature"].to_list().index("age")]
