"""Against GGIR 3.3-7's own results: from the raw file for the simulated week, and from GGIR's epochs for all sets."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.methods.actigraphy import ggir
from tests.methods.actigraphy.wearers import features_of, from_epochs, row
from tests.running import run_visit
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.methods.actigraphy.stages import METHOD
from wearable_assets.methods.actigraphy.wear import near_nonwear
from wearable_assets.preprocess.settings import SignalSettings, WearSettings
from wearable_assets.preprocess.stages import SIGNAL, WEAR
from wearable_assets.study.visit import RecordingFile, Visit, VisitKey

SETS = ["simulated-week", "real-8-days", "still-daytime"]
RAW = pytest.param("raw", marks=pytest.mark.slow)
MINUTES = {
    "inactive_min": "total_IN",
    "light_min": "total_LIG",
    "moderate_min": "total_MOD",
    "vigorous_min": "total_VIG",
    "mvpa_long_bouts_min": "MVPA_bts_10",
    "mvpa_medium_bouts_min": "MVPA_bts_5_10",
    "mvpa_short_bouts_min": "MVPA_bts_1_5",
    "inactive_long_bouts_min": "IN_bts_30",
    "inactive_medium_bouts_min": "IN_bts_20_30",
    "inactive_short_bouts_min": "IN_bts_10_20",
    "light_long_bouts_min": "LIG_bts_10",
    "light_medium_bouts_min": "LIG_bts_5_10",
    "light_short_bouts_min": "LIG_bts_1_5",
}


def from_raw_week(reference_data, folder, seed, days, rules):
    path = folder / "week.bin"
    tool = reference_data.parent / "tools" / "make_week.py"
    subprocess.run([sys.executable, tool, path, f"--seed={seed}", f"--days={days}"], check=True)
    visit = Visit(VisitKey("S1", "v1"), "UTC", (RecordingFile(path, path.name, "left", "UTC"),))
    signal = run_visit(SIGNAL, SignalSettings(), visit)
    wear = run_visit(WEAR, WearSettings(), visit, signal.tables)
    path.unlink()
    outcome = run_visit(METHOD, ActigraphySettings(rules=rules), visit, wear.tables)
    del outcome.tables["raw_samples"]
    return outcome


@pytest.fixture(scope="module")
def computed(reference_data, tmp_path_factory):
    """Our tables and GGIR's folder, by the name of a set."""

    @cache
    def of(name):
        if name == "raw":
            ours = from_raw_week(reference_data, tmp_path_factory.mktemp("week"), 1, 7, "ggir")
            return ours, reference_data / "ggir" / "simulated-week"
        folder = reference_data / "ggir" / name
        return from_epochs(ggir.epochs(folder), rules="ggir"), folder

    return of


def assert_close(joined, ours, theirs, within):
    np.testing.assert_allclose(joined[ours].to_numpy(), joined[theirs].to_numpy(), atol=within, rtol=0, err_msg=ours)


@pytest.mark.slow
def test_calibration(computed):
    ours, folder = computed("raw")
    theirs, calibration = json.loads((folder / "calibration.json").read_text()), row(ours["calibration"])
    assert [calibration[f"scale_{axis}"] for axis in "xyz"] == pytest.approx(theirs["scale"], abs=0.001)
    assert [calibration[f"offset_{axis}_g"] for axis in "xyz"] == pytest.approx(theirs["offset"], abs=0.001)


@pytest.mark.slow
def test_epochs_and_invalid_blocks(computed):
    outcome, folder = computed("raw")
    ours, theirs = outcome["actigraphy_epochs"], ggir.epochs(folder)
    assert ours["time"].equals(theirs["time"])
    assert ((ours["enmo_mg"] - theirs["enmo_mg"]).abs() <= 0.5).mean() >= 0.995
    assert ((ours["angle_z_deg"] - theirs["angle_z_deg"]).abs() <= 1).mean() >= 0.995
    assert (ours["valid"] == theirs["valid"]).mean() >= 0.99
    assert not ours["valid"].filter(~theirs["valid"]).any()
    blocks = ggir.read(folder, "blocks_15min.csv")
    for column, name in (("temperature_c", "temperaturemean"), ("light_lux", "lightmean")):
        np.testing.assert_allclose(ours[column].to_numpy().reshape(-1, 180).mean(axis=1), blocks[name], atol=0.02)


@pytest.mark.parametrize("name", [*SETS, RAW])
def test_sleep_on_every_night_that_ggir_calls_valid(computed, name):
    ours, folder = computed(name)
    theirs = ggir.read(folder, "part4_nights.csv").filter(pl.col("cleaningcode") <= 1)
    joined = theirs.drop("night").join(ours["sleep_nights"], left_on="date", right_on="night")
    assert len(joined) == len(theirs) == 7
    assert_close(joined, "onset_h", "sleeponset", 2 / 60)
    assert_close(joined, "wake_h", "wakeup", 2 / 60)
    assert_close(joined, "sleep_h", "SleepDurationInSpt", 3 / 60)
    assert_close(joined, "waso_h", "WASO", 3 / 60)
    assert_close(joined, "sleep_bouts", "number_sib_sleepperiod", 0)
    assert_close(joined, "daytime_sib_h", "duration_sib_wakinghours", 3 / 60)
    assert_close(joined, "daytime_long_sib_h", "duration_sib_wakinghours_atleast15min", 3 / 60)
    assert_close(joined, "invalid_share", "fraction_night_invalid", 0.001)


@pytest.mark.parametrize("name", SETS)
def test_the_valid_nights_are_ggirs_without_the_over_long(computed, name):
    ours, folder = computed(name)
    theirs = ggir.read(folder, "part4_nights.csv")
    over_long = theirs["SptDuration"] > 13
    assert over_long.sum() == (5 if name == "still-daytime" else 0)
    assert ours["sleep_nights"]["valid"].to_list() == ((theirs["cleaningcode"] <= 1) & ~over_long).to_list()
    assert ours["sleep_nights"]["reason"].eq_missing("too_long").to_list() == over_long.to_list()


@pytest.mark.parametrize("name", [*SETS, RAW])
def test_minutes_at_each_intensity_and_in_each_class_of_bout(computed, name):
    ours, folder = computed(name)
    days = ours["actigraphy_days"].filter(pl.col("wear_h") > 0)
    joined = days.join(ggir.read(folder, "part5_days.csv"), left_on="local_date", right_on="date")
    assert len(joined) == 8
    for column, theirs in MINUTES.items():
        assert_close(joined, column, f"dur_day_{theirs}_min", 2)
    assert_close(joined, "waking_enmo_mg", "ACC_day_mg", 0.1)
    assert_close(joined, "moderate_enmo_mg", "ACC_day_total_MOD_mg", 1)
    assert_close(joined, "vigorous_blocks", "Nblocks_day_total_VIG", 0)
    joined = joined.with_columns(bouts=pl.sum_horizontal("^Nbouts_day_MVPA.*$"))
    assert_close(joined, "mvpa_bouts", "bouts", 0)


@pytest.mark.parametrize("name", [*SETS, RAW])
def test_valid_days_l5_m5_is_and_iv(computed, name):
    ours, folder = computed(name)
    theirs = ggir.read(folder, "part2_daysummary.csv")
    joined = ours["actigraphy_days"].join(theirs, left_on="local_date", right_on="date")
    assert len(joined) == len(theirs)
    assert_close(joined, "wear_h", "N valid hours", 0)
    for column, prefix in (("l5_enmo_mg", "L5"), ("m5_enmo_mg", "M5"), ("enmo_mg", "mean")):
        assert_close(joined, column, f"{prefix}_ENMO_mg_0-24hr", 1)  # and null on the same days
    assert_close(joined, "l5_start_h", "L5hr_ENMO_mg_0-24hr", 0.001)
    assert_close(joined, "m5_start_h", "M5hr_ENMO_mg_0-24hr", 0.001)
    expected, features = row(ggir.read(folder, "is_iv.csv"), input="binary_40mg"), features_of(ours)
    assert features["interdaily_stability"] == pytest.approx(expected["IS"], abs=0.01)
    assert features["intradaily_variability"] == pytest.approx(expected["IV"], abs=0.01)


@pytest.mark.parametrize("name", ["simulated-week", "real-8-days"])
def test_the_standard_rules_give_ordinary_nights_as_ggir_does(reference_data, name):
    folder = reference_data / "ggir" / name
    outcome = from_epochs(ggir.epochs(folder))
    theirs = ggir.read(folder, "part4_nights.csv").filter(pl.col("cleaningcode") <= 1)
    joined = theirs.drop("night").join(outcome["sleep_nights"].filter("valid"), left_on="date", right_on="night")
    assert (len(joined), outcome.notes) == (7, [])
    for ours, column in (("onset_h", "sleeponset"), ("wake_h", "wakeup"), ("sleep_h", "SleepDurationInSpt")):
        assert_close(joined, ours, column, 2 / 60)


def test_an_arm_that_is_still_by_day_asks_for_a_diary_and_with_one_gives_the_simulated_sleep(reference_data):
    folder = reference_data / "ggir" / "still-daytime"
    epochs, truth = ggir.epochs(folder), json.loads((folder / "truth.json").read_text())
    asleep = [[datetime.fromisoformat(time).replace(tzinfo=UTC) for time in night] for night in truth["sleep"]]

    def errors_s(nights):
        return nights.select(pl.col("onset", "wake").dt.epoch("s")).to_numpy() - np.vectorize(datetime.timestamp)(
            asleep
        )

    alone = from_epochs(epochs)
    assert "sleep_diary.csv" in alone.notes[0]
    assert (abs(errors_s(alone["sleep_nights"]))[alone["sleep_nights"]["valid"].to_numpy()] <= 310).all()

    slack = timedelta(minutes=10)
    guided = from_epochs(epochs, diary=[(onset - slack, wake + slack) for onset, wake in asleep])
    assert (guided["sleep_nights"].select("valid", "guider").rows(), guided.notes) == ([(True, "diary")] * 7, [])
    assert (abs(errors_s(guided["sleep_nights"])) <= 2 * slack.seconds).all()


def test_the_wear_that_ggir_doubts_at_the_end_of_the_real_recording(reference_data):
    blocks = ggir.read(reference_data / "ggir" / "real-8-days", "blocks_15min.csv")
    assert blocks["extra_nonwear"].sum() > 0
    assert near_nonwear(blocks["nonwear"].to_numpy() == 1).tolist() == (blocks["extra_nonwear"] == 1).to_list()


@pytest.mark.slow
def test_another_seed_gives_the_sleep_and_the_removal_that_were_simulated(reference_data, tmp_path):
    ours = from_raw_week(reference_data, tmp_path, 2, 4, "standard")
    truth = json.loads((tmp_path / "week.bin.truth.json").read_text())

    def seconds(name):
        return np.array([[datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in s] for s in truth[name]])

    nights = ours["sleep_nights"]
    assert nights["valid"].to_list() == [True] * 4
    late_onset_s, late_wake_s = (nights.select(pl.col("onset", "wake").dt.epoch("s")).to_numpy() - seconds("sleep")).T
    asleep_s = np.diff(seconds("sleep")) - np.diff(seconds("wake_in_night"))
    extra_sleep_s = nights["sleep_h"].to_numpy() * 3600 - asleep_s.ravel()
    # A last posture that is held for under 5 minutes is no sleep by the rule, and a simulated night has two wakings.
    assert all(abs(late_onset_s) <= 120)
    assert all((late_wake_s >= -310) & (late_wake_s <= 120))
    assert all((extra_sleep_s >= -620) & (extra_sleep_s <= 180))
    off = ours["actigraphy_epochs"].filter(~pl.col("valid"))["time"].dt.epoch("s")
    np.testing.assert_allclose([[off.min(), off.max() + 5]], seconds("nonwear"), atol=900, rtol=0)
