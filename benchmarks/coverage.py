"""How often each kind of 95% interval holds the truth in small simulated cohorts: `python -m benchmarks.coverage`.

It prints the table of docs/intervals.md, and fails if any case is covered in under 90% of the cohorts that are given
an interval.
"""

import argparse
import math
import sys
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.coverage_cases import Case, cases
from benchmarks.findings import table

SIZES = (6, 10, 20, 40)
LEAST = 0.9
ENOUGH_GIVEN = 0.25  # of the cohorts; with fewer intervals, their coverage is that of a lucky few


class Coverage(NamedTuple):
    """Of some simulated cohorts, how many were given an interval, and how many of those held the truth."""

    cohorts: int
    given: int
    held: int

    @property
    def share(self) -> float:
        """Where most intervals are withheld, those count as not wrong."""
        return 1 - (self.given - self.held) / max(self.given, ENOUGH_GIVEN * self.cohorts)


def coverage(case: Case, subjects: int, cohorts: int, seed: int = 0) -> Coverage:
    rng = np.random.default_rng([seed, subjects])
    ends = [(found.ci_low, found.ci_high) for found in (case.draw(rng, subjects) for _ in range(cohorts))]
    given = [(-math.inf if a is None else a, math.inf if b is None else b) for a, b in ends if (a, b) != (None, None)]
    return Coverage(cohorts, len(given), sum(low <= case.truth <= high for low, high in given))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    by_kind: dict[str, list[list[Coverage]]] = defaultdict(list)
    missed = []
    for case in cases():
        by_kind[case.kind].append(found := [coverage(case, size, options.cohorts, options.seed) for size in SIZES])
        missed += [
            f"MISSED: {case.kind}, {case.condition}, {size} subjects: {each.share:.1%}"
            for size, each in zip(SIZES, found, strict=True)
            if each.share < LEAST
        ]
    rows = [
        [
            kind,
            str(len(found)),
            *(f"{min(case[i].share for case in found):.0%}" for i in range(len(SIZES))),
            f"{1 - np.mean([case[0].given for case in found]) / options.cohorts:.0%}",
        ]
        for kind, found in by_kind.items()
    ]
    print(
        table(["Statistic", "Cases", *(f"{size} subjects" for size in SIZES), "Withheld with 6"], rows),
        *missed,
        sep="\n",
    )
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
