"""Every kind of interval against a truth that is known by construction."""

import pytest

from benchmarks.coverage import LEAST, coverage
from benchmarks.coverage_cases import cases


@pytest.mark.slow
@pytest.mark.parametrize("subjects", [6, 10])
def test_every_interval_covers_nine_in_ten_small_cohorts(subjects):
    shares = {(case.kind, case.condition): coverage(case, subjects, 400).share for case in cases()}
    assert {case: share for case, share in shares.items() if share < LEAST} == {}
