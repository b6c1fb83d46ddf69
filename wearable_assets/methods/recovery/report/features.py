"""The chapter on what the biomarker is made of: the paper's Table 2, and the final model's slopes."""

import polars as pl

from wearable_assets.methods.recovery.features import PAPER_FEATURES
from wearable_assets.methods.recovery.published import KEY_FEATURE_METRICS
from wearable_assets.methods.recovery.report.listings import Metrics
from wearable_assets.reports.blocks import Block, Listing, Text
from wearable_assets.stages.metrics import CROSS_VALIDATED

HEADINGS = ("ICC", "ρ, ARAT", "ρ, FMA-UE", "ρ of change, ARAT", "ρ of change, FMA-UE", "AUC, ARAT", "AUC, FMA-UE")
OF_CHANGE = HEADINGS[3:]
CRITERIA = dict(zip((name.removesuffix("_with_controls") for name in KEY_FEATURE_METRICS), HEADINGS, strict=True))


def _readable(feature: str) -> str:
    return feature.replace("_", " ")


def closest_features(features: pl.DataFrame) -> Listing:
    criteria = {name: heading for name, heading in CRITERIA.items() if features[name].is_not_null().any()}
    return Listing(
        "No feature passed the pruning. These came closest, in the training data with its controls. The shortfall is "
        "how far a feature lies below the threshold that it misses by most.",
        features.sort("margin", "feature", descending=[True, False]).select(
            pl.col("feature").alias("Feature"),
            *(pl.col(name).alias(heading) for name, heading in criteria.items()),
            (-pl.col("margin")).alias("Shortfall"),
        ),
    )


def feature_blocks(features: pl.DataFrame, metrics: Metrics) -> list[Block]:
    if features.is_empty():
        return [Text("The model is frozen: its features and slopes are in its file, and in the models table.")]
    features = features.sort(pl.col("coefficient").is_null(), -pl.col("chosen_share"), "feature")
    slopes = features.drop_nulls("coefficient").select(
        pl.col("feature").alias("Feature"),
        (100 * pl.col("chosen_share")).alias("Folds (%)"),
        pl.col("coefficient").alias("Slope in the model"),
        pl.col("unpenalised").alias("Without penalty"),
        pl.col("ci_low").alias("95% from"),
        pl.col("ci_high").alias("to"),
        pl.col("p_value").alias("p"),
    )
    inference = (
        "The intervals and p-values are from statsmodels without the penalty. They are optimistic, because the same "
        "data chose the features."
        if slopes["p"].is_not_null().any()
        else "They have no intervals: none would allow for the same data having chosen the features."
    )
    key = _key_features(features, metrics)
    return [
        Text(
            "Key features (the paper's Table 2): those of the final model that the folds chose most often, and the "
            "paper's four, with 95% intervals. A name gives the source, direction and set, the statistic within a "
            "segment and the statistic over segments. ρ includes controls; the rest is in patients alone, and so may "
            "lie below the thresholds of the pruning. A feature that falls with the target is turned round. A chosen "
            "feature's figures are optimistic, as these data chose it; the biomarker's are not."
        ),
        Listing("The key features' reliability and concurrent validity.", key.drop(OF_CHANGE)),
        Listing("Their responsiveness.", key.select("Feature", *OF_CHANGE)),
        Listing(
            f"The final model: the change in the biomarker for one SD of each feature. {inference}",
            slopes.select(column.name for column in slopes if column.null_count() < len(slopes)),
        ),
    ]


def _key_features(features: pl.DataFrame, metrics: Metrics) -> pl.DataFrame:
    shares = dict(features.select("feature", "chosen_share").rows())
    names = [name for name in shares if metrics.row(CROSS_VALIDATED, "icc", name) and name not in PAPER_FEATURES]
    records: list[list[object]] = []
    for name in (None, *names, *(name for name in PAPER_FEATURES if name in shares)):
        ours = [metrics.with_interval(CROSS_VALIDATED, metric, name) for metric in KEY_FEATURE_METRICS]
        records.append([_readable(name), 100 * shares[name], *ours] if name else ["The biomarker", None, *ours])
        if name is None or name in PAPER_FEATURES:
            rows = [metrics.row(CROSS_VALIDATED, metric, name) for metric in KEY_FEATURE_METRICS]
            records.append(["… as published", None, *(row and f"{row['paper_value']:.2f}" for row in rows)])
    schema = pl.Schema({"Feature": pl.String(), "Folds (%)": pl.Float64()} | dict.fromkeys(HEADINGS, pl.String()))
    return pl.DataFrame(records, schema, orient="row")
