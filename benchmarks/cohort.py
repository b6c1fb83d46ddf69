"""The recovery paper's cohort at its real size, and the nights that follow."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from watchdog.events import FileOpenedEvent, FileSystemEvent, FileSystemEventHandler
from watchdog.observers import Observer

from benchmarks import studies
from benchmarks.bench import Bench, afresh, emptied, refresh
from benchmarks.findings import Finding, Target, runs_table, shares_table, table
from benchmarks.usage import BenchmarkError
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import open_warehouse

GB = 1e9
BYTES_A_VISIT = 50e6  # its device files, its stored tables, and its rows in two releases
FEWEST_VISITS, MANY_VISITS = 40, 10_000


def cohort(bench: Bench) -> Iterator[Finding]:
    """The recovery method on 914 visits of 24 hours at 30 Hz with both wrists, or on as many as the disk holds."""
    room = shutil.disk_usage(bench.folder).free + _size(bench.folder / "cohort")
    count = min(studies.PAPER_VISITS, int(room / BYTES_A_VISIT))
    if count < FEWEST_VISITS:
        raise BenchmarkError(f"{bench.folder} has room for only {count} visits. Free some space, or give --folder.")
    plan = studies.rehabilitation(count, 24, ["recovery"])
    afresh(bench.tiny(plan))
    study = bench.study("cohort", plan)
    full = refresh(emptied(study))  # too long to repeat for the sake of a kernel
    yield f"{count} visits of {len(plan.subjects)} subjects."
    yield _stored(study)

    with _sample_files_opened(study) as idle_opened:
        idle = refresh(study)
    plan = studies.with_a_new_visit(plan, week=36)
    bench.study("cohort", plan)
    with _sample_files_opened(study) as later_opened:
        later = refresh(study)
    if not later_opened:
        raise BenchmarkError("Not even the new visit's files were seen to be opened, so that can't be watched here.")

    yield runs_table({"Full refresh": full, "Nothing changed": idle, "One new visit": later})
    yield from (shares_table(full), "With one new visit:", shares_table(later))
    yield Target(f"{count} visits of 24 hours, on two cores", full.cost.wall_s / 60, "at most", 60, "{:.0f} min")
    yield Target("Nothing changed: wall time", idle.cost.wall_s / full.cost.wall_s, "at most", 0.01, "{:.1%}")
    share = later.cost.wall_s / full.cost.wall_s
    yield Target(f"One new visit among {count}, over the first refresh's wall time", share, "at most", 0.02, "{:.1%}")
    yield Target("Nothing changed: files of samples opened", len(idle_opened), "at most", 0, "{:.0f}")


def large(bench: Bench) -> Iterator[Finding]:
    """The recovery method on 10,000 visits of six minutes with one wrist, then idle, and with a new visit."""
    plan = studies.on_one_wrist(studies.rehabilitation(MANY_VISITS, studies.TINY_HOURS, ["recovery"]))
    afresh(bench.tiny(plan))
    study = bench.study("large", plan)
    full = refresh(emptied(study))
    yield from (f"{MANY_VISITS:,} visits of {len(plan.subjects):,} subjects.", _stored(study), shares_table(full))
    idle, later = refresh(study), refresh(bench.study("large", studies.with_a_new_visit(plan, week=36)))
    yield runs_table({"Full refresh": full, "Nothing changed": idle, "One new visit": later})
    yield from ("With one new visit:", shares_table(later))


def _size(folder: Path, pattern: str = "*") -> int:
    return sum(path.stat().st_size for path in folder.rglob(pattern) if path.is_file())


def _stored(study: Path) -> str:
    output = OutputFolder.of(study)
    samples = _size(output.visits, "raw_samples-*")
    sizes = {
        "Device files": _size(study / "raw"),
        "Stored samples": samples,
        "The visits' other tables": _size(output.visits) - samples,
        "One release": _size(output.releases),
        "The report": _size(output.reports),
        "Dagster's history": _size(output.dagster),
    }
    with open_warehouse(output) as warehouse:
        [(rows,)] = warehouse.sql("SELECT sum(estimated_size) FROM duckdb_tables()").fetchall()
    disk = table(["On disk", "GB"], ([name, f"{size / GB:.2f}"] for name, size in sizes.items()))
    return f"{disk}\n\nThe release has {rows:,} rows."


@contextmanager
def _sample_files_opened(study: Path) -> Iterator[set[Path]]:
    """The device files and stored samples that any process opens meanwhile, as the kernel reports them."""
    opened: set[Path] = set()

    class Handler(FileSystemEventHandler):
        def on_opened(self, event: FileSystemEvent) -> None:
            path = Path(str(event.src_path))
            if path.suffix == ".gt3x" or path.name.startswith("raw_samples-"):
                opened.add(path)

    observer = Observer()
    for folder in (study / "raw", OutputFolder.of(study).visits):
        observer.schedule(Handler(), str(folder), recursive=True, event_filter=[FileOpenedEvent])
    observer.start()
    try:
        yield opened
    finally:
        observer.stop()
        observer.join()
