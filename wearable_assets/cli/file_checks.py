"""What `wearable check` learns from the header and first samples of each recording."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from wearable_assets.cli.progress import TerminalProgress
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.workers import Died, LocalWorkers, NoWorkers, Workers
from wearable_assets.errors import InputError
from wearable_assets.preprocess.clocks import offset_text, zone_offset_s
from wearable_assets.preprocess.sources import WristFile, arranged
from wearable_assets.samples import WRISTS
from wearable_assets.study.fetching import fetched
from wearable_assets.study.remote import Unreachable
from wearable_assets.study.visit import Visit

FILES_WORTH_PROGRESS = 20
FILES_WORTH_WORKERS = 300  # fewer are read in the time that workers take to start
# For a table, which names no device. Clocks that lose their power start again in 1970, 1980 or 2000.
_ANY_DEVICE_NOT_BEFORE = date(2001, 1, 1)


@dataclass
class FileFindings:
    """other_zones: each file whose header gives an offset that is not its visit's, after that offset and that zone."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_zones: list[tuple[int, str, str]] = field(default_factory=list)

    def all_warnings(self) -> Iterator[str]:
        """The warnings, with one for all the files that share a wrong zone."""
        yield from self.warnings
        names: dict[tuple[int, str], list[str]] = {}
        for stated_s, timezone, name in self.other_zones:
            names.setdefault((stated_s, timezone), []).append(name)
        for (stated_s, timezone), (name, *others) in names.items():
            yield (
                f"{name}{f' and {len(others):,} more' if others else ''}: started at {offset_text(stated_s)}, but days "
                f"and nights will be those of {timezone}. Unless they were worn there, set timezone in study.toml."
            )


def check_files(visits: Sequence[Visit], worker_count: int | None) -> FileFindings:
    """Open every file of these visits, in several processes if there are many. Findings are in the visits' order."""
    files = sum(len(visit.files) for visit in visits)
    workers: Workers = LocalWorkers(worker_count, files) if files >= FILES_WORTH_WORKERS else NoWorkers()
    by_visit = {}
    with closing(workers), TerminalProgress() if files >= FILES_WORTH_PROGRESS else nullcontext(Progress()) as progress:
        advance = progress.phase("Checking visits", len(visits))
        for visit, found in workers.run(_check_visit, visits):
            by_visit[visit.key] = FileFindings([f"{visit.key}: {found.message}"]) if isinstance(found, Died) else found
            advance()
    total = FileFindings()
    for visit in visits:
        total.problems += by_visit[visit.key].problems
        total.warnings += by_visit[visit.key].warnings
        total.other_zones += by_visit[visit.key].other_zones
    return total


def _check_visit(visit: Visit) -> FileFindings:
    try:
        with fetched(visit, Path(tempfile.mkdtemp(prefix="wearable-"))) as local:
            return _findings(local)
    except Unreachable as error:
        return FileFindings([str(error)])


def _findings(visit: Visit) -> FileFindings:
    """The first samples show wrong units and columns, and whether the files can be put in order."""
    found, sources = FileFindings(), []
    for file in visit.files:
        for wrist in WRISTS if file.wrist == "both" else (file.wrist,):
            try:
                sources.append(WristFile.of(visit, file, wrist).peek())
            except InputError as error:
                found.problems.append(str(error))
    for source in sources:
        name, stated_s = source.file.source_path, source.utc_offset_s
        found.warnings += [f"{name}: {warning}" for warning in (*source.warnings(), *_impossible_date(source))]
        if stated_s is not None and stated_s != zone_offset_s(source.first_us, visit.timezone):
            found.other_zones.append((stated_s, visit.timezone, name))
    if not found.problems:
        try:
            arranged(visit, sources)
        except InputError as error:
            found.problems.append(str(error))
    return found


def _impossible_date(source: WristFile) -> Iterator[str]:
    if source.recording.clock == "none":
        return
    start = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=source.first_us)
    remedy = "The device's clock was wrong, and so may its days and nights be. Compare it with the visit's date."
    if start > datetime.now(UTC) + timedelta(hours=14):  # no zone's wall clock is further ahead
        yield f"It begins on {start.date()}, which is in the future. {remedy}"
    elif start.date() < (source.recording.not_before or _ANY_DEVICE_NOT_BEFORE):
        yield f"It begins on {start.date()}, before such a device existed. {remedy}"
