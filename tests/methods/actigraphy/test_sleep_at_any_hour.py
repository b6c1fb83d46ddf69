"""Sleep by day, in shifts, in parts and by a diary. Every wearer's sleep is known by construction."""

from datetime import timedelta

import polars as pl
import pytest

from tests.methods.actigraphy.wearers import EPOCH_H, MONDAY, Wearer, from_epochs, row
from wearable_assets.methods.actigraphy.doubts import doubt_notes
from wearable_assets.methods.actigraphy.settings import ActigraphySettings


def sleeper(*sleeps, until_h=48):
    wearer = Wearer((10, until_h))
    for start_h, end_h in sleeps:
        wearer.rests(start_h, end_h)
    return wearer


def daily(*sleeps, days=3):
    return [(start_h + 24 * day, end_h + 24 * day) for day in range(days) for start_h, end_h in sleeps]


def valid_sleeps(outcome):
    """From onset to wake, in hours since the first midnight."""
    midnight_h = (pl.col("night") - MONDAY).dt.total_days() * 24
    return outcome["sleep_nights"].filter("valid").select((pl.col("onset_h", "wake_h") + midnight_h).round(1)).rows()


def about(hours):
    return pytest.approx(hours, abs=4 * EPOCH_H)


@pytest.mark.parametrize("onset_h", [19, 28.5, 30, 33, 35.5, 37, 38.5, 41])
def test_seven_hours_of_sleep_are_whole_at_any_time_of_day(onset_h):
    sleeps = daily((onset_h, onset_h + 7), days=2)
    outcome = sleeper(*sleeps, until_h=onset_h + 42).results()
    assert (valid_sleeps(outcome), outcome.notes) == (sleeps, [])
    nights = outcome["sleep_nights"].filter("valid")
    assert nights.select("sleep_h", "daytime_sib_h", "temperature_reason").rows() == [(7, 0, None)] * 2


@pytest.mark.parametrize(
    "sleeps",
    [
        [(23, 31), (47, 55), (81, 88), (105, 112), (119, 127)],  # two night shifts, and straight back
        [(21, 28), (49, 56), (80, 87), (109, 116), (143, 151)],  # later every day
    ],
)
def test_each_sleep_of_rotating_shifts_is_a_night_of_its_own(sleeps):
    outcome = sleeper(*sleeps, until_h=sleeps[-1][1] + 6).results()
    assert (valid_sleeps(outcome), outcome.notes) == (sleeps, [])
    assert outcome["sleep_nights"]["daytime_sib_h"].sum() == 0


@pytest.mark.parametrize(
    "parts",
    [
        [(22, 25.5), (27, 31)],
        [(22, 26), (29.5, 32)],
        [(22, 23.25), (24.4, 30)],
        [(21.5, 24), (25.5, 28), (29.5, 31.5)],
        [(32, 35.5), (37.5, 41)],
    ],
)
def test_the_parts_of_a_split_night_are_one_night(parts):
    outcome = sleeper(*parts).results()
    night = row(outcome["sleep_nights"], valid=True)
    assert (night["onset_h"], night["wake_h"]) == about((parts[0][0], parts[-1][1]))
    assert night["sleep_h"] == about(sum(end_h - start_h for start_h, end_h in parts))
    assert (night["sleep_parts"], night["other_sleep_h"], outcome.notes) == (len(parts), 0, [])


@pytest.mark.parametrize(
    ("night_h", "other_h", "warns"),
    [
        ((23, 31), (13, 16), True),  # a long nap
        ((23, 31), (19, 21), True),  # near the night, which is whole without it
        ((28.5, 32.5), (20, 23), True),  # too far off to be part of the night
        ((23, 31), (14, 15.1), False),
    ],
)
def test_a_long_rest_that_is_left_out_is_shown_beside_the_night(night_h, other_h, warns):
    outcome = sleeper(night_h, other_h).results()
    night = row(outcome["sleep_nights"], valid=True)
    assert (night["onset_h"], night["wake_h"], night["other_sleep_h"]) == about((*night_h, other_h[1] - other_h[0]))
    assert ["a second long rest is left out" in note for note in outcome.notes] == [True] * warns


@pytest.mark.parametrize("parts", [[(23, 31)], [(22, 25.5), (28, 32)]])
def test_quiet_waking_hours_around_the_night_leave_its_sleep_whole(parts):
    wearer = sleeper(*parts)
    for quiet in (wearer.during(19, parts[0][0]), wearer.during(parts[-1][1], 35)):
        wearer.angle[quiet] = 20 * (wearer.time_s[quiet] // 120 % 2)  # a new posture every two minutes
    assert valid_sleeps(wearer.results()) == [(parts[0][0], parts[-1][1])]


def test_a_nap_does_not_stand_in_for_a_night_without_the_watch():
    outcome = sleeper((23, 31), (40, 43), (71, 79), until_h=86).takes_off(47.5, 54.5).results()
    assert outcome["sleep_nights"]["reason"].to_list() == [None, "not_worn_in_bed", None]


@pytest.mark.parametrize("settings", [{"rules": "ggir"}, {"nonwear": "ggir"}, {"rules": "0.1"}])
def test_ggirs_rules_take_the_longer_part_and_say_what_they_leave_out(settings):
    outcome = sleeper((22, 25.5), (27, 31), until_h=39).results([(22, 31)], **settings)
    night = row(outcome["sleep_nights"])
    assert (night["sleep_h"], night["other_sleep_h"], night["guider"]) == (4, about(3.5), "hdcza")
    assert "a second long rest is left out" in outcome.notes[0]
    assert "sleep_diary.csv is no guide" in outcome.notes[1]


def test_ggirs_nonwear_can_go_with_the_standard_nights():
    assert ActigraphySettings(nonwear="ggir", rules="standard").rules == "standard"


@pytest.mark.parametrize("rests", [daily((17, 35), days=2), [(11, 62)]])
def test_a_patient_who_rests_by_day_needs_a_diary_and_is_told_so(rests):
    patient = sleeper(*rests, until_h=63)
    alone = patient.results()
    assert alone["sleep_nights"]["reason"].to_list() == ["too_long"] * 2
    assert "Give the times in bed in sleep_diary.csv" in alone.notes[0]
    guided = patient.results([(22, 30), (47, 55.5)])
    assert (valid_sleeps(guided), guided.notes) == ([(22, 30), (47, 55.5)], [])
    assert guided["sleep_nights"].select("guider", "sleep_h").rows() == [("diary", 8), ("diary", 8.5)]


def test_sleep_a_little_outside_the_diarys_times_counts_and_a_night_that_it_lacks_goes_by_the_angle():
    outcome = sleeper(*daily((23, 31), days=2), until_h=63).results([(23.25, 30.75), (38, 39)])
    assert valid_sleeps(outcome) == [(23, 31), (47, 55)]
    assert outcome["sleep_nights"]["guider"].to_list() == ["diary", "hdcza"]


def test_time_out_of_bed_between_two_entries_is_no_sleep():
    night = row(sleeper((17, 35)).results([(14, 15), (22, 25.5), (27, 31)])["sleep_nights"])
    assert (night["sleep_h"], night["waso_h"], night["sleep_parts"]) == about((7.5, 1.5, 2))


@pytest.mark.parametrize(
    ("in_bed_h", "says"), [((15.5, 22), "the wearer was up"), ((23 + 240, 31 + 240), "Check its dates")]
)
def test_a_diary_that_cannot_be_right_gives_way_to_the_angle_with_a_warning(in_bed_h, says):
    outcome = sleeper((23, 31)).results([in_bed_h])
    assert valid_sleeps(outcome) == [(23, 31)]
    assert says in outcome.notes[0]


def test_a_day_sleepers_night_is_under_the_evening_before():
    nights = sleeper((33, 40)).results()["sleep_nights"].filter("valid")
    assert nights.select("night", "invalid_share").rows() == [(MONDAY, 0)]
    assert nights["wake"].dt.date().to_list() == [MONDAY + timedelta(1)]


def test_an_arm_that_rests_by_day_is_no_warning_while_the_other_one_tells_the_night():
    arms = pl.concat([sleeper((17, 35)).epochs("left"), sleeper((23, 31)).epochs("right")])
    assert ["1 night of the left wrist" in note for note in from_epochs(arms).notes] == [True]
    assert [note.warning for note in doubt_notes({"left": {"it rests.": 1}, "right": {}})] == [False]
    assert [note.warning for note in doubt_notes({"left": {"it rests.": 1}})] == [True]
