"""The report's first page: headline results, the cohort's flow, data quality, settings and versions."""

import platform
from importlib.metadata import version

import polars as pl

from wearable_assets.preprocess.quality import COHORT_CHECKS, VISIT_CHECKS
from wearable_assets.reports.blocks import Block, Chapter, Listing, MetricListing, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import flat_settings
from wearable_assets.stages.stage import Method

LIBRARIES = ("dagster", "duckdb", "polars", "numpy", "scipy", "numba", "scikit-learn", "statsmodels")


def headline(method: Method, metrics: pl.DataFrame) -> MetricListing:
    """The method's main figures, from rows of `validation_metrics`."""
    rows = metrics.filter(pl.col("subgroup").is_null(), pl.col("operating_point").is_null(), method=method.name)
    caption = "Headline results. Published figures are for the paper's own cohort, so they are context and no target."
    return MetricListing(caption, method.headline, rows)


def standing(results: Results, method: Method) -> list[Block]:
    """What a reader must know of the method's status."""
    row = results.read("method_status").filter(method=method.name).row(0, named=True)
    if row["status"] == "ok":
        return [Text(row["message"])] if row["message"] else []
    return [Text(f"{row['status'].capitalize()}: {row['message']}", caution=True)]


def chapters(results: Results) -> list[Chapter]:
    metrics = results.read("validation_metrics")
    methods = [
        Chapter(method.title, blocks)
        for method in results.methods
        if (blocks := [*standing(results, method), *([headline(method, metrics)] if method.headline else [])])
    ]
    return [_flow(results), *methods, _quality(results), _settings(results)]


def _flow(results: Results) -> Chapter:
    cohorts = results.read("subjects").select("subject_id", "cohort")
    visits = results.read("visit_status").join(cohorts, on="subject_id", how="left", maintain_order="left")
    status, analysed = pl.col("status"), pl.col("has_results")
    counts = {
        "Subjects": pl.col("subject_id").n_unique(),
        "Visits found": pl.len(),
        "Excluded": (status == "excluded").sum(),
        "Failed": (status == "failed").sum(),
        "Files missing": (status == "missing").sum(),
        "Analysed": analysed.sum(),
        "With a warning": (status == "warning").sum(),
    }
    by_cohort = visits.group_by(Cohort="cohort").agg(**counts).sort("Cohort")
    flow = pl.concat([by_cohort, visits.select(Cohort=pl.lit("All cohorts"), **counts)])
    troubled = visits.filter(status != "ok").sort(status == "warning", "status", "subject_id", "visit_id")
    skipped = results.read("skipped_visits")
    return Chapter(
        "Flow of the cohort",
        [
            Listing(
                "Visits that have, or once had, a recording. One that failed or whose files are missing is still "
                "analysed if it has earlier good results.",
                flow,
            ),
            Listing(
                "Every visit that is not simply in order, and why.",
                troubled.select(Subject="subject_id", Visit="visit_id", Status="status", Why="message"),
            ),
            Listing(
                "Visits that a method could make nothing of.",
                skipped.select(Method="method", Subject="subject_id", Visit="visit_id", Why="reason").sort(pl.all()),
            ),
        ],
    )


def _quality(results: Results) -> Chapter:
    checks = results.read("quality_checks")
    summary = [
        {
            "Check": name,
            "What it asks": description,
            "Visits checked": len(rows),
            "Did not pass": int((~rows["passed"]).sum()),
        }
        for name, description in {**VISIT_CHECKS, **COHORT_CHECKS}.items()
        for rows in [checks.filter(check_name=name)]
    ]
    return Chapter(
        "Data quality",
        [
            Listing(
                "A visit that does not pass has a warning above. It stays in the results unless it is excluded.",
                pl.DataFrame(summary),
            ),
            _unusable_time(results),
            Listing("Problems in the study's tables.", results.read("study_problems").select(Problem="message")),
            Listing("Files that no visit claims.", results.read("unmatched_files").select(File="path", Why="reason")),
        ],
    )


def _unusable_time(results: Results) -> Listing:
    hours = (pl.col("end_time") - pl.col("start_time")).dt.total_seconds() / 3600
    by_reason = (
        results.read("wear_periods")
        .group_by(Reason=pl.col("reason").str.replace("_", " "))
        .agg(
            pl.struct("subject_id", "visit_id").n_unique().alias("Visits"),
            hours.filter("masked").sum().alias("Left out (h)"),
            hours.filter(~pl.col("masked")).sum().alias("In doubt and kept (h)"),
        )
    )
    return Listing("Time that is not usable, summed over the wrists.", by_reason.sort("Reason"))


def _settings(results: Results) -> Chapter:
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
    return Chapter(
        "Settings, models and versions",
        [
            Listing("Every setting in force, defaults included.", settings),
            Listing(
                "The models behind these results.",
                models.select(
                    pl.col("method").alias("Method"),
                    pl.col("model_id").alias("Model"),
                    pl.col("is_frozen").alias("Frozen"),
                    pl.col("study_name").alias("Trained in"),
                    pl.col("trained_on").list.len().alias("Training visits"),
                    pl.col("simulated").alias("Simulated"),
                ),
            ),
            Text(f"Made with {', '.join(versions)}."),
        ],
    )
