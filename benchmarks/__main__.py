"""Runs the benchmarks, and prints what they find as Markdown."""

import argparse
import os
import platform
import re
import sys
from pathlib import Path

import psutil

from benchmarks import cohort, comparisons, cross_validation, events, everyday, monitor, scaling
from benchmarks.bench import Bench
from benchmarks.findings import Target, targets_table
from benchmarks.usage import BenchmarkError
from wearable_assets.errors import InputError

BENCHMARKS = {
    run.__name__: run
    for run in (
        comparisons.week,
        comparisons.reading,
        comparisons.day,
        everyday.clip,
        everyday.first,
        everyday.demo,
        events.dagster,
        monitor.monitor,
        scaling.memory,
        cross_validation.training,
        scaling.workers,
        scaling.visits,
        cohort.cohort,
        cohort.large,
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description="Speed and memory on simulated studies. Keep the machine quiet meanwhile.",
        epilog="\n".join(f"{name:9} {run.__doc__}" for name, run in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run (default: all)")
    parser.add_argument("--folder", type=Path, default="wearable-benchmarks", help="for studies (default: %(default)s)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(BENCHMARKS)}")
    if sys.platform != "linux":
        parser.error("the benchmarks need Linux, whose /proc gives each process's peak memory")

    targets = []
    print(f"# Benchmarks on simulated data\n\n{_machine()}")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.names or BENCHMARKS:
            print(f"\n## {name}\n\n{BENCHMARKS[name].__doc__}", flush=True)
            for finding in BENCHMARKS[name](Bench(arguments.folder.resolve())):
                if isinstance(finding, Target):
                    targets.append(finding)
                else:
                    print(f"\n{finding}", flush=True)
    except (BenchmarkError, InputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    finally:
        if targets:
            print(f"\n## Targets\n\n{targets_table(targets)}")
    return 0 if all(target.met for target in targets) else 1


def _machine() -> str:
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}."
    )


if __name__ == "__main__":
    sys.exit(main())
