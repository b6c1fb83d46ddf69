"""The page that says what the results were made with: versions, models and settings."""

import platform
from importlib.metadata import version

import polars as pl

from wearable_assets.reports.blocks import Chapter, Listing, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import flat_settings

LIBRARIES = ("dagster", "duckdb", "polars", "numpy", "scipy", "numba", "scikit-learn", "statsmodels")


def chapters(results: Results) -> list[Chapter]:
    release = results.read("release").row(0, named=True)
    by_section: dict[str, list[str]] = {}
    for name, value in flat_settings(release["settings"]).items():
        section, _, key = name.partition(".") if "." in name else ("study", "", name)
        if value != "[]":
            by_section.setdefault(section, []).append(f"{key} = {value}")
    settings = pl.DataFrame({"Section": list(by_section), "Settings": ["; ".join(v) for v in by_section.values()]})
    versions = [f"wearable-assets {release['version']}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in LIBRARIES]
    models = results.read("models").filter("is_current")
    listed = models.select(
        pl.col("method").alias("Method"),
        pl.col("model_id").alias("Model"),
        pl.col("is_frozen").alias("Frozen"),
        pl.col("study_name").alias("Trained in"),
        pl.col("trained_on").list.len().alias("Training visits"),
        pl.col("simulated").alias("Simulated"),
    )
    made = Text(f"Release {release['release_id']}, made with {', '.join(versions)}.")
    return [
        Chapter("Versions and models", [made, Listing("The models behind these results.", listed)]),
        Chapter("Settings", [Listing("Every setting in force, defaults included.", settings)]),
    ]
