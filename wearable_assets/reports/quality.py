"""The page of data quality: the flow of the cohort, what is amiss, and the checks."""

import polars as pl

from wearable_assets.preprocess.quality import COHORT_CHECKS, VISIT_CHECKS
from wearable_assets.reports.blocks import Chapter, Listing
from wearable_assets.reports.grid import STATES, visit_states
from wearable_assets.reports.results import Results


def chapters(results: Results) -> list[Chapter]:
    return [*_flow(results), _checks(results)]


def _flow(results: Results) -> list[Chapter]:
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
    troubled = visit_states(results).filter(~pl.col("state").is_in(["ok", "unrecorded"]))
    troubled = troubled.sort(
        pl.col("state").replace_strict(list(STATES), list(range(len(STATES)))), maintain_order=True
    )
    meaning = pl.col("state").replace_strict({state: words for state, (_, words) in STATES.items()})
    skipped = results.read("skipped_visits")
    counted = (
        "Visits that have, or once had, a recording. One that failed or whose files are missing is still analysed if "
        "it has earlier good results."
    )
    listed = troubled.select(Subject="subject_id", Visit="visit_id", Status=meaning, Why="message")
    by_method = skipped.select(Subject="subject_id", Visit="visit_id", Method="method", Why="reason").sort(pl.all())
    problems = results.read("study_problems").select(Subject="subject_id", Visit="visit_id", Problem="message")
    unmatched = results.read("unmatched_files").select(File="path", Why="reason")
    lists = {
        "Visits that are not in order": Listing("Each with its status, and why.", listed, filters=["Status"]),
        "Problems in the study's tables": Listing("Each costs a cell, a row or a visit until it is mended.", problems),
        "Files that no visit claims": Listing("They are in no result.", unmatched),
        "Visits that a method could make nothing of": Listing("Other methods may have results.", by_method),
    }
    return [
        Chapter("Flow of the cohort", [Listing(counted, flow)]),
        *(Chapter(title, [listing]) for title, listing in lists.items() if len(listing.frame)),
    ]


def _checks(results: Results) -> Chapter:
    checks = results.read("quality_checks")
    summary = [
        {
            "Check": name,
            "Did not pass": int((~rows["passed"]).sum()),
            "Visits checked": len(rows),
            "What it asks": description,
        }
        for name, description in {**VISIT_CHECKS, **COHORT_CHECKS}.items()
        for rows in [checks.filter(check_name=name)]
    ]
    return Chapter(
        "Checks and wear",
        [
            Listing(
                "A visit that does not pass has a warning above. It stays in the results unless it is excluded.",
                pl.DataFrame(summary),
            ),
            _unusable_time(results),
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
