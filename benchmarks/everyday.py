"""What people wait for on small inputs: a clip in a notebook, the first run after installing, and the demo."""

import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator
from unittest.mock import patch

import wearable_assets as wa
from benchmarks import studies
from benchmarks.bench import CORES, WEARABLE, Bench
from benchmarks.comparisons import DAY, analysed
from benchmarks.findings import Finding, Target, runs_table
from benchmarks.usage import measure

CLIP_S, CLIP_REPEATS = 100, 6


def clip(bench: Bench) -> Iterator[Finding]:
    """Every method on 100 s of both wrists, again and again in one process, as in a notebook."""
    study = bench.study("clip", studies.one_visit(CLIP_S / 3600, ()))
    left, right = (wa.read_recording(path, "UTC") for path in sorted(study.glob("raw/*/*/*.bin")))

    def wall_s(methods: list[str] | None) -> float:
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            wa.analyse(left, right, "left", methods)
        return time.perf_counter() - started

    every, one = (min(wall_s(methods) for _ in range(CLIP_REPEATS)) for methods in (None, ["arm_use"]))
    yield f"With `arm_use` alone it takes {one:.2f} s."
    yield Target("The same 100 s clip by `wa.analyse` again", every, "at most", 0.2, "{:.2f} s")


def first(bench: Bench) -> Iterator[Finding]:
    """The first `analyse` after installing, in which Numba compiles every method, and the second."""
    study = bench.study("day", DAY)
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield runs_table({name: analysed(bench, study) for name in ("The first run", "The second")})


def demo(bench: Bench) -> Iterator[Finding]:
    """`wearable demo` in an empty folder, with its simulation."""
    shutil.rmtree(folder := bench.folder / "demo", ignore_errors=True)
    run = measure([WEARABLE, "demo", folder, "--workers", str(CORES)])
    yield runs_table({"The demo": run})
    yield Target("The demo on two cores", run.cost.wall_s / 60, "at most", 2, "{:.1f} min")
    yield Target("Its processes together", run.together_mb, "at most", 1000, "{:,.0f} MB")
