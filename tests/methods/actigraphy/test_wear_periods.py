"""Actigraphy has no idea of wear of its own: it follows `wear_periods`, unless GGIR's rules are asked for."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.running import run_visit
from tests.signals import START, VISIT, visit_tables
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.methods.actigraphy.stages import METHOD
from wearable_assets.preprocess.tables import WEAR_PERIODS

MINUTE = 600  # samples at 10 Hz


@pytest.fixture(scope="module")
def signal():
    """Three hours from 09:00: half an hour at 3 g, then light movement, and from 10:30 none at all."""
    xyz = np.random.default_rng(0).normal(0, 0.003, (180 * MINUTE, 3)).astype(np.float32) + np.float32([0, 0, 1])
    xyz[: 90 * MINUTE, 2] += 0.2 * np.sin(np.arange(90 * MINUTE))
    xyz[: 30 * MINUTE, 0] += 3
    return visit_tables({"left": xyz}, 10)


def results(signal, reason, masked=True, **settings):
    period = {"wrist": "left", "start_time": START, "end_time": START + timedelta(minutes=30), "reason": reason}
    periods = WEAR_PERIODS.rows([dict.fromkeys(WEAR_PERIODS.schema) | period | {"masked": masked}]).frame
    return run_visit(METHOD, ActigraphySettings(**settings), VISIT, signal | {"wear_periods": periods})


@pytest.mark.parametrize(("reason", "shown"), [("stuck_axis", "stuck_axis"), ("off_wrist", "nonwear")])
def test_what_is_masked_is_not_valid_and_is_no_activity_even_with_no_day_to_impute_from(signal, reason, shown):
    outcome = results(signal, reason)
    assert outcome["actigraphy_epochs"]["reason"].to_list() == [shown] * 360 + [None] * 1800
    assert outcome["actigraphy_days"].select("wear_h", "waking_min", "vigorous_min").rows() == [(2.5, 150, 0)]


def test_what_is_only_suspected_or_only_still_counts(signal):
    assert results(signal, "off_wrist", masked=False)["actigraphy_epochs"]["valid"].all()


def test_ggirs_rules_keep_their_own_nonwear_and_say_what_they_overlook(signal):
    outcome = results(signal, "stuck_axis", rules="ggir")
    assert outcome["actigraphy_epochs"]["reason"].to_list()[-1080:] == ["nonwear"] * 1080
    kept = results(signal, "stuck_axis", rules="ggir", nonwear_sd_mg=1)
    assert kept["actigraphy_days"]["vigorous_min"].to_list() == [30]
    assert "counts 0.5 h of the left wrist as valid" in kept.notes[0]


@pytest.mark.parametrize("rules", ["standard", "ggir", "0.1"])
def test_an_excluded_stretch_has_no_epochs_under_any_rules(signal, rules):
    outcome = results(signal, "excluded", rules=rules, nonwear_sd_mg=1)
    assert outcome["actigraphy_epochs"].select(pl.col("time").min(), pl.len()).row(0) == (
        START + timedelta(minutes=30),
        1800,
    )
    assert outcome["actigraphy_days"]["vigorous_min"].to_list() == [0]
