"""`wearable refresh` and `wearable demo`."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from wearable_assets import catalog
from wearable_assets.cli.progress import TerminalProgress
from wearable_assets.cli.storage import storage_errors
from wearable_assets.cli.terminal import DONE, FAILED_IN_PART, aligned, count, tell
from wearable_assets.engine.graph import EVERYTHING, WAREHOUSE
from wearable_assets.engine.project import Project
from wearable_assets.engine.refresh import Options, Outcome, is_current, plan_for
from wearable_assets.engine.status import visit_failure
from wearable_assets.engine.visits import work_for
from wearable_assets.reports.overview import headline
from wearable_assets.reports.wording import as_listing, cell, footnoted
from wearable_assets.store.dataset import literal
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import open_warehouse

LISTED = 10


def demo(folder: Path, output: Path | None, workers: int | None) -> int:
    from loky import cpu_count

    from wearable_assets.simulate.demo import demo_plan
    from wearable_assets.simulate.study import write_study

    with TerminalProgress() as progress:

        def written(done: int, total: int) -> None:
            if done:
                progress.advance()
            elif total:
                progress.begin("Simulating files", total)

        progress.say(f"Simulating a study in {folder}.")
        write_study(folder, demo_plan(), workers or cpu_count(), written)
    return refresh(folder, output, Options(workers))


def refresh(study: Path, output: Path | None, options: Options) -> int:
    from wearable_assets.pipeline.in_process import run_refresh

    with TerminalProgress() as progress, storage_errors(OutputFolder.of(study, output).root):
        outcome = run_refresh(study, output, options, progress)
    return _summarise(outcome)


def _news(outcome: Outcome) -> str:
    release_id, visits = outcome.build.outcomes[WAREHOUSE].fingerprint, count(len(outcome.visits), "visit")
    if WAREHOUSE in outcome.build.computed:
        return f"Computed {visits} and published release {release_id}."
    done = f"Computed {visits}, to no effect" if outcome.visits else "Nothing has changed"
    return f"{done}. Release {release_id} is current."


def _summarise(outcome: Outcome) -> int:
    """Prints how the study stands, and returns the exit status."""
    project = outcome.build.plan.project
    output, settings = project.output, project.settings
    with open_warehouse(output) as warehouse:
        visits = warehouse.sql("SELECT subject_id || '/' || visit_id, status, message FROM visit_status").fetchall()
        methods = {
            name: rest for name, *rest in warehouse.sql("SELECT method, status, message FROM method_status").fetchall()
        }
        metrics = warehouse.sql("SELECT * FROM validation_metrics").pl()

    label = " (simulated data: these results say nothing about real patients)" if settings.simulated else ""
    print(f"{settings.name}{label}\n{_news(outcome)}")
    statuses = [status for _, status, _ in visits]
    tally = ", ".join(
        f"{statuses.count(status):,} {status}" for status in sorted(set(statuses), key=lambda s: (s != "ok", s))
    )
    print(f"Visits: {tally or 'none found; see unmatched_files, and the pattern under [recordings] in study.toml'}.")
    for method in catalog.methods_in(settings.sections):
        status, message = methods[method.name]
        title = f"{method.title} (simulated)" if settings.simulated else method.title
        print(f"\n{title}" if status == "ok" else f"\n{title}: {status}\n  {message}")
        for line in _figures(as_listing(headline(method, metrics)).frame):
            print(f"  {line}")
    print("", *_directions(project), sep="\n", flush=True)

    _list("Warning", [problem.message for problem in project.study.problems], "study_problems")
    _list(
        "Warning",
        [f"{key}: {text}" for key, status, text in visits if status in ("missing", "warning")],
        "visit_status",
    )
    unclaimed = [f"no visit claims {file.path}. {file.reason}" for file in project.study.unmatched]
    _list("Warning", unclaimed, "unmatched_files")
    _list("Failed", outcome.failures, "visit_status and method_status")
    return FAILED_IN_PART if outcome.failures else DONE


def _figures(listing: pl.DataFrame) -> Iterator[str]:
    """The table, with its notes as footnotes."""
    if listing.is_empty():
        return
    frame, notes = footnoted(listing.drop("IQR", strict=False))
    rows = [[cell(value) for value in row] for row in frame.rows()]
    yield from aligned(frame.columns, rows, [dtype.is_numeric() for dtype in frame.dtypes])
    yield from notes


def _directions(project: Project) -> Iterator[str]:
    output, study = project.output, project.study.root
    where = shlex.join([str(study), *([] if output == OutputFolder.of(study) else ["--output", str(output.root)])])
    yield f"Report:     {output.reports / 'index.html'}"
    yield f"Warehouse:  {output.warehouse}"
    yield f'  here:     wearable query {where} "SELECT * FROM visit_results"'
    yield f"  in SQL:   ATTACH {literal(str(output.warehouse))} AS study (READ_ONLY);"
    yield f"Dagster UI: wearable ui {where}"


def _list(kind: str, lines: Sequence[str], table: str) -> None:
    for line in lines[:LISTED]:
        tell(f"{kind}: {line}")
    if len(lines) > LISTED:
        tell(f"{kind}: {len(lines) - LISTED:,} more. See {table}.")


def dry_run(study: Path, output: Path | None, options: Options) -> int:
    plan = plan_for(Project.load(study, output), options, remember=False)
    for key, visit in plan.visits.items():
        if key in options.afresh and visit.reading:
            print(f"{key}: compute (--recompute names it)")
        elif visit.due():
            print(f"{key}: compute ({visit.reason()})")
        elif visit.hold:
            print(f"{key}: {visit.hold.kind} ({visit.hold.message})")
        elif failure := visit_failure(visit):
            print(f"{key}: failed before, and not tried again until it changes ({failure})")
    for key in plan.vacated:
        print(f"{key}: dropped (its files have moved to other visits)")
    works = work_for(plan, EVERYTHING, options.afresh)
    if not works and is_current(plan):
        print("Nothing to do: the warehouse is current.")
    else:
        visits = f"{len(works):,} of {count(len(plan.visits), 'visit')}"
        print(f"A refresh would compute {visits}, update the cohort stages and publish.")
    return DONE
