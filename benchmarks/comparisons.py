"""Whole commands against those of the tools that people use now, on the same files and in turns."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from benchmarks import studies
from benchmarks.bench import WEARABLE, Bench, Refresh, afresh
from benchmarks.findings import Finding, Target, runs_table, shares_table
from benchmarks.usage import BenchmarkError, Cost, Usage, measure, quickest

REQUIREMENTS = ("wristpy==0.2.10", "actfast==1.3.0")
REPEATS = 3
WEEK = studies.one_visit(7 * 24, ["actigraphy"], wrists=("left",))
DAY = studies.one_visit(24, studies.EVERY_METHOD)

# Programs that take the files as arguments. wristpy runs with its defaults and saves nothing.
WRISTPY = "import sys; from wristpy.core import orchestrator\nfor path in sys.argv[1:]: orchestrator.run(path)"
ACTFAST = "import sys, actfast\nfor path in sys.argv[1:]: actfast.read(path)"
OUR_READER = """import sys; from wearable_assets.readers.detect import open_recording
for path in sys.argv[1:]: sum(map(len, open_recording(path).chunks()))"""


def week(bench: Bench) -> Iterator[Finding]:
    """Actigraphy of one wrist for 7 days at 30 Hz, from a GENEActiv file."""
    study, tiny = bench.study("week", WEEK), bench.tiny(WEEK)
    runs: dict[str, Sequence[Callable[[], Usage]]] = {
        "refresh": [partial(afresh, study), partial(afresh, tiny)],
        "analyse": [partial(analysed, bench, each, "--method", "actigraphy") for each in (study, tiny)],
        "wristpy": _program(_their_python(bench), WRISTPY, study, tiny),
    }
    table, (refreshed, by_analyse, theirs) = _in_turns(runs)
    assert isinstance(refreshed, Refresh)
    yield from (table, shares_table(refreshed))
    yield _times_less("A week of one wrist by `refresh`: wristpy's CPU over ours", refreshed, theirs, 3.5)
    yield _times_less("The same by `analyse --no-page`", by_analyse, theirs, 8)


def day(bench: Bench) -> Iterator[Finding]:
    """Every method on both wrists for 24 hours at 30 Hz."""
    study, tiny = bench.study("day", DAY), bench.tiny(DAY)
    runs: dict[str, Sequence[Callable[[], Usage]]] = {
        "analyse": [partial(analysed, bench, each) for each in (study, tiny)],
        "wristpy": _program(_their_python(bench), WRISTPY, study, tiny),
    }
    table, (ours, theirs) = _in_turns(runs)
    yield table
    yield _times_less("Two wrist-days by `analyse`, every method: wristpy's CPU over ours", ours, theirs, 1.5)


def reading(bench: Bench) -> Iterator[Finding]:
    """Reading the week's file, and nothing else."""
    both = bench.study("week", WEEK), bench.tiny(WEEK)
    ours, theirs = _program(Path(sys.executable), OUR_READER, *both), _program(_their_python(bench), ACTFAST, *both)
    yield _in_turns({"ours": ours, "actfast": theirs})[0]


def analysed(bench: Bench, study: Path, *options: str) -> Usage:
    """`wearable analyse` on the study's one visit."""
    wrists = [f"--{path.stem}={path}" for path in _files(study)]
    common = ["--affected-side", "left", "--timezone", "UTC", "--no-page", "--output", str(bench.folder / "analysed")]
    return measure([WEARABLE, "analyse", *wrists, *common, *options])


def _in_turns(runs: Mapping[str, Sequence[Callable[[], Usage]]]) -> tuple[str, list[Usage]]:
    """A table, and each tool's whole run. A tool has two: on the real files, and on tiny ones for its fixed cost."""
    fixed = [tiny() for _, tiny in runs.values() for _ in range(2)][1::2]  # the first warms its caches
    whole = quickest(*(real for real, _ in runs.values()), repeats=REPEATS)
    rows: dict[str, Usage | Cost] = {}
    for name, run, tiny in zip(runs, whole, fixed, strict=True):
        rows |= {name: run, f"· {name}, fixed cost": tiny.cost, f"· {name}, less that": run.cost - tiny.cost}
    return runs_table(rows), whole


def _times_less(claim: str, ours: Usage, theirs: Usage, goal: float) -> Target:
    return Target(claim, theirs.cost.cpu_s / ours.cost.cpu_s, "at least", goal)


def _files(study: Path) -> list[Path]:
    return sorted(study.glob("raw/*/*/*.bin"))


def _program(python: Path, text: str, *folders: Path) -> list[Callable[[], Usage]]:
    return [partial(measure, [python, "-c", text, *_files(study)]) for study in folders]


def _their_python(bench: Bench) -> Path:
    """An environment of their own, since wristpy needs an older Polars."""
    environment, uv = bench.folder / "other-tools", shutil.which("uv")
    if uv is None:
        raise BenchmarkError("Installing wristpy and actfast needs uv. Put it on the PATH.")
    python = environment / "bin" / "python"
    for arguments in (
        ["venv", "--allow-existing", "--python", sys.executable, str(environment)],
        ["pip", "install", "--compile-bytecode", "--python", str(python), *REQUIREMENTS],
    ):
        if subprocess.run([uv, "--quiet", "--no-config", *arguments]).returncode:
            raise BenchmarkError(f"uv could not install {' and '.join(REQUIREMENTS)} in {environment}.")
    return python
