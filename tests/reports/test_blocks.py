"""Verdicts are judged by the interval, never by the estimate alone."""

import polars as pl
import pytest

from wearable_assets.reports.blocks import MET, NOT_MET, UNDECIDED, Verdict
from wearable_assets.reports.wording import evidence


def verdict(value, low, high, **criterion):
    row = pl.DataFrame([(value, low, high)], dict.fromkeys(("value", "ci_low", "ci_high"), pl.Float64), orient="row")
    return Verdict("It agrees", "ρ", row.with_columns(n=12), "method.min_rho", "a paper", **criterion)


@pytest.mark.parametrize(
    ("figure", "criterion", "outcome"),
    [
        ((0.8, 0.7, 0.9), {"at_least": 0.7}, MET),
        ((0.8, 0.6, 0.9), {"at_least": 0.7}, UNDECIDED),
        ((0.6, 0.5, 0.7), {"at_least": 0.7}, UNDECIDED),
        ((0.5, 0.4, 0.6), {"at_least": 0.7}, NOT_MET),
        ((0.99, None, None), {"at_least": 0.7}, UNDECIDED),
        ((float("nan"), 0.8, 0.9), {"at_least": 0.7}, UNDECIDED),
        ((30, 20, None), {"at_most": 60}, UNDECIDED),
        ((90, 70, None), {"at_most": 60}, NOT_MET),
        ((0, -1, 1), {"at_least": -2, "at_most": 2}, MET),
        ((0, -1, 3), {"at_least": -2, "at_most": 2}, UNDECIDED),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(figure, criterion, outcome):
    assert verdict(*figure, **criterion).outcome == outcome


def test_a_verdict_shows_its_figure_and_its_criterion():
    said = evidence(verdict(0.8, 0.6, 0.9, at_least=0.7))
    assert said == "ρ: 0.8 (95% interval 0.6 to 0.9, n = 12). Needed: at least 0.7."
    assert Verdict("It agrees", "ρ", pl.DataFrame(), "method.min_rho", "a paper", at_least=0.7).outcome == UNDECIDED
