"""The visits that the outcome models see: their features as a matrix, and what each visit lacks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_FEATURES, ACTIGRAPHY_SUMMARY
from wearable_assets.methods.outcomes.tables import COMBINED, GROUPS
from wearable_assets.samples import FloatArray, IntArray
from wearable_assets.stages.inputs import CohortData
from wearable_assets.study.order import in_visit_order

IDS = ["subject_id", "visit_id"]
DEMOGRAPHIC = "demographic"
_DECIMALS = 9  # ranks would take the rounding error of a mean for a difference between visits


@dataclass(frozen=True)
class CohortFeatures:
    """The visits with a recording, by subject and in time order.

    visits: subject_id, visit_id, cohort and condition.
    features: feature, feature_group and family, by name, then age and female.
    values: (visits, features), NaN where there is none.
    lacking: for each group of features, why each visit is set aside from its model; None when it is not.
    """

    visits: pl.DataFrame
    features: pl.DataFrame
    values: FloatArray
    lacking: Mapping[str, list[str | None]]

    def columns_of(self, group: str) -> IntArray:
        """The features that a group's model may pick from."""
        own = self.features["feature_group"].is_in([group, DEMOGRAPHIC]).to_numpy()
        return np.flatnonzero(own | (group == COMBINED))


def read_cohort(data: CohortData) -> CohortFeatures:
    visits = (
        in_visit_order(data.visits)
        .filter("has_recording")
        .select(IDS)
        .join(
            data.subjects.select("subject_id", "cohort", "condition", "age", "sex"), "subject_id", maintain_order="left"
        )
        .join(
            data.scan(ACTIGRAPHY_SUMMARY).select(*IDS, "reason", "wrist").collect(), IDS, "left", maintain_order="left"
        )
    )
    cells = data.scan(ACTIGRAPHY_FEATURES).join(visits.lazy().select(IDS).with_row_index("row"), IDS).collect()
    if cells["value"].null_count() == len(cells):
        causes = visits["reason"].drop_nulls().mode().sort()
        cause = causes[0] if len(causes) else "Outcomes need an [actigraphy] section that runs on the same cohorts."
        raise Skipped(f"No visit has actigraphy features. {cause}")

    features = cells.select("feature", "feature_group", "family").unique().sort("feature")
    values = np.full((len(visits), len(features)), np.nan)
    columns = cells["feature"].cast(pl.Enum(features["feature"])).to_physical().to_numpy()
    values[cells["row"].to_numpy(), columns] = cells["value"].to_numpy().round(_DECIMALS)
    values[~np.isfinite(values)] = np.nan
    lacking = {group: _lacking(visits, features, values, group) for group in GROUPS}

    demographics = visits.select("age", female=(pl.col("sex") == "female").cast(pl.Float64))
    named = pl.DataFrame({"feature": demographics.columns, "feature_group": DEMOGRAPHIC, "family": DEMOGRAPHIC})
    return CohortFeatures(
        visits.select(*IDS, "cohort", "condition"),
        pl.concat([features, named]),
        np.hstack([values, demographics.to_numpy()]),
        lacking,
    )


def filled_from_same_subject(values: FloatArray, subject_ids: list[str]) -> FloatArray:
    """Each gap filled from the subject's nearest visit that has the value; of two as near, the earlier."""
    filled = values.copy()
    rows_of: dict[str, list[int]] = {}
    for row, subject in enumerate(subject_ids):
        rows_of.setdefault(subject, []).append(row)
    for rows in rows_of.values():
        for place, row in enumerate(rows):
            for other in np.argsort(np.abs(np.arange(len(rows)) - place), kind="stable")[1:]:
                gaps = np.isnan(filled[row])
                filled[row, gaps] = values[rows[other], gaps]
    return filled


def _lacking(visits: pl.DataFrame, features: pl.DataFrame, values: FloatArray, group: str) -> list[str | None]:
    used = features if group == COMBINED else features.filter(feature_group=group)
    absent: dict[str, Any] = {
        family: np.isnan(values[:, (features["family"] == family).to_numpy()]).all(axis=1)
        for family in used["family"].unique().sort()
    }
    reasons: list[str | None] = []
    for row, (reason, wrist) in enumerate(visits.select("reason", "wrist").iter_rows()):
        families = [family for family, rows in absent.items() if rows[row]]
        if absent and not families:
            reasons.append(None)
        elif reason or wrist:
            reasons.append(reason or f"The visit has no {' or '.join(families) or group} features.")
        else:
            reasons.append("Actigraphy did not run on this visit.")
    return reasons
