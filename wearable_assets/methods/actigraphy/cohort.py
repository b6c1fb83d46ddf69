"""From wrists to visits: which wrist speaks for a visit, what it lacks, and the features that remain."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from wearable_assets.methods.actigraphy.features import FAMILIES_THAT_NEED_SLEEP
from wearable_assets.methods.actigraphy.settings import InclusionSettings
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_SUMMARY
from wearable_assets.methods.wear_marks import noting_wear
from wearable_assets.stages.metrics import Metric, without_monitored
from wearable_assets.stats.counts import share_of_rows
from wearable_assets.stats.median import median_over_subjects
from wearable_assets.study.visit import VisitKey

VISIT = ["subject_id", "visit_id"]
WRIST_OF_VISIT = [*VISIT, "wrist"]

NIGHT_FAULTS = {
    "not_worn_in_bed": "the watch was off at night",
    "too_little_wear": "too little wear in its 24 hours",
    "no_sleep_found": "no sleep was found",
    "too_long": "the sleep period is too long to believe",
    "cut_short": "the recording begins or ends during sleep",
    "too_short": "the sleep period is too short to believe",
}
HAS_VALID_TIME = pl.col("valid_days") + pl.col("valid_nights") > 0
# The columns of the summary that have a cohort's median, each with the reason why it may have none.
_MEDIANS = {
    "sleep_h": "no visit has a valid night",
    "sleep_efficiency": "no visit has a valid night",
    "mvpa_min": "no visit has a valid day with sound waking time",
    "valid_days": "no visit has days",
}
SHARES = {"share_with_enough_days": "has_enough_days", "share_with_sleep": "has_sleep"}
_OTHER = {"left": "right", "right": "left"}
_HEADLINES = {
    "sleep_h_mean": "sleep_h",
    "sleep_efficiency_mean": "sleep_efficiency",
    "mvpa_min_mean": "mvpa_min",
    "enmo_mg_mean": "enmo_mg",
    "interdaily_stability": "interdaily_stability",
    "intradaily_variability": "intradaily_variability",
}


def choose_wrist(subject: Mapping[str, Any], available: Collection[str]) -> str | None:
    """The unaffected wrist, since a paretic arm can look asleep; else the non-dominant (by default the left)."""
    affected = None if subject["condition"] == "control" else subject["affected_side"]
    wanted = _OTHER.get(affected or "") or _OTHER.get(subject["dominant_side"]) or "left"
    return next((wrist for wrist in (wanted, _OTHER[wanted]) if wrist in available), None)


def summarise_visits(
    visits: pl.DataFrame,
    nights: pl.LazyFrame,
    days: pl.LazyFrame,
    features: pl.LazyFrame,
    skipped: Mapping[VisitKey, str],
    settings: InclusionSettings,
) -> pl.DataFrame:
    """The rows of `actigraphy_summary`, for visits that carry their subject's condition and sides."""
    wrists: dict[VisitKey, dict[str, dict[str, Any]]] = {}
    for counts in _counts(nights, days).iter_rows(named=True):
        wrists.setdefault(VisitKey(counts["subject_id"], counts["visit_id"]), {})[counts["wrist"]] = counts
    headlines = {
        (*key, _HEADLINES[feature]): value
        for *key, feature, value in features.filter(pl.col("feature").is_in(list(_HEADLINES)))
        .select(*WRIST_OF_VISIT, "feature", "value")
        .collect()
        .iter_rows()
    }
    records = []
    for visit in visits.iter_rows(named=True):
        key = VisitKey(visit["subject_id"], visit["visit_id"])
        wrist = choose_wrist(visit, wrists.get(key, {}))
        record: dict[str, Any] = {**key._asdict(), "wrist": wrist}
        record |= {column: headlines.get((*key, wrist, column)) for column in _HEADLINES.values()}
        if wrist is None:
            record |= {"valid_days": 0, "valid_nights": 0}
            record |= dict.fromkeys(("has_enough_days", "has_sleep", "has_temperature"), False)
            record["reason"] = skipped.get(key, "The visit has no usable recording.")
        else:
            record["is_affected_wrist"] = _is_affected(visit, wrist)
            record |= _verdict(wrists[key][wrist], settings)
        records.append(record)
    blank = dict.fromkeys(ACTIGRAPHY_SUMMARY.schema)
    return ACTIGRAPHY_SUMMARY.rows([blank | record for record in records]).frame


def visit_features(summary: pl.DataFrame, features: pl.LazyFrame) -> pl.DataFrame:
    """The chosen wrists' features, null where the summary says that the visit lacks what they need."""
    usable = (
        pl.col("has_enough_days")
        & (pl.col("has_sleep") | ~pl.col("family").is_in(list(FAMILIES_THAT_NEED_SLEEP)))
        & (pl.col("has_temperature") | (pl.col("family") != "temperature"))
    )
    return (
        features.join(summary.lazy(), on=WRIST_OF_VISIT, maintain_order="left")
        .with_columns(value=pl.when(usable).then("value"))
        .sort(VISIT, maintain_order=True)
        .collect()
    )


def cohort_metrics(summary: pl.DataFrame, subjects: pl.DataFrame) -> Iterator[Metric]:
    """In each cohort that has any valid day or night: medians, and the shares of its visits that have features."""
    visits = without_monitored(summary, subjects).join(subjects.select("subject_id", "cohort"), on="subject_id")
    cohorts = visits.filter(HAS_VALID_TIME.any().over("cohort")).partition_by("cohort", as_dict=True)
    for (cohort,), rows in sorted(cohorts.items()):
        for column, undefined in _MEDIANS.items():
            own = rows.drop_nulls(["wrist", column])
            yield Metric(str(cohort), column, noting_wear(median_over_subjects(own, column, undefined), own))
        for metric, column in SHARES.items():
            yield Metric(str(cohort), metric, share_of_rows(rows[column].to_numpy(), rows["subject_id"].to_numpy()))


def _is_affected(subject: Mapping[str, Any], wrist: str) -> bool | None:
    if subject["condition"] == "control":
        return False
    return None if subject["affected_side"] is None else subject["affected_side"] in (wrist, "both")


def _counts(nights: pl.LazyFrame, days: pl.LazyFrame) -> pl.DataFrame:
    by_day = days.group_by(WRIST_OF_VISIT).agg(
        valid_days=pl.col("valid").sum(),
        temperature_days=pl.col("temperature_reason").is_null().sum(),
        no_sensor=(pl.col("temperature_reason") == "no_sensor").any(),
    )
    by_night = nights.group_by(WRIST_OF_VISIT).agg(
        valid_nights=pl.col("valid").sum(),
        temperature_nights=pl.col("temperature_reason").is_null().sum(),
        commonest_fault=pl.col("reason").drop_nulls().mode().min(),
    )
    joined = by_day.join(by_night, on=WRIST_OF_VISIT, how="left")
    return joined.with_columns(pl.col("valid_nights", "temperature_nights").fill_null(0)).collect()


def _verdict(counts: Mapping[str, Any], settings: InclusionSettings) -> dict[str, Any]:
    days, nights, needed = counts["valid_days"], counts["valid_nights"], settings.min_valid_nights
    has_enough_days, has_sleep = days >= settings.min_valid_days, nights >= needed
    has_temperature = min(counts["temperature_nights"], counts["temperature_days"]) >= needed
    reasons = []
    if not has_enough_days:
        reasons.append(f"Too few valid days: {days} of the {settings.min_valid_days} needed.")
    if not has_sleep:
        fault = f" (most often, {NIGHT_FAULTS[counts['commonest_fault']]})" if counts["commonest_fault"] else ""
        reasons.append(f"Too few valid nights: {nights} of the {needed} needed{fault}.")
    if counts["no_sensor"]:
        reasons.append("The device recorded no temperature.")
    elif not has_temperature:
        reasons.append(
            f"Too few nights ({counts['temperature_nights']}) or days ({counts['temperature_days']}) with wrist "
            f"temperature: {needed} of each are needed."
        )
    return {
        "valid_days": days,
        "valid_nights": nights,
        "has_enough_days": has_enough_days,
        "has_sleep": has_sleep,
        "has_temperature": has_temperature,
        "reason": " ".join(reasons) or None,
    }
