"""A moving average of 7 leaves a straight line as it is, and lowers the tip of a triangle by 12/7 of one step."""

import math

import numpy as np
import pytest

from tests.methods.actigraphy.wearers import EPOCH_H, Wearer, features_of, row

ONSET_H, WAKE_H = (
    23 + EPOCH_H,
    31 + EPOCH_H,
)  # a bout is timed from the epoch before the rest: 23:00 to 07:00, 33 points


def sleeper():
    return Wearer().rests(ONSET_H, WAKE_H)


def lines(*corners):
    return lambda hour: np.interp(hour, *zip(*corners, strict=True))


def night_of(wearer, **settings):
    return row(wearer.results(**settings)["sleep_nights"])


def day_of(wearer, **settings):
    return row(wearer.results(**settings)["actigraphy_days"])


def entropy_of_two_alternating_values(points):
    def mean_log_share(patterns):
        return sum(count * math.log(count / patterns) for count in (patterns // 2, (patterns + 1) // 2)) / patterns

    return mean_log_share(points - 1) - mean_log_share(points - 2)


def alternating(hour):
    return 33 + np.round(hour * 4) % 2


def test_mean_sd_and_iqr_of_a_steady_rise():
    night = night_of(sleeper().follows(lambda hour: 33 + 0.4 * (hour - 27)))
    assert night["sleep_temperature_c"] == pytest.approx(33)
    assert night["sleep_temperature_sd_c"] == pytest.approx(0.1 * math.sqrt(33 * 34 / 12))
    assert night["sleep_temperature_iqr_c"] == pytest.approx(1.6)


def test_onset_is_rounded_down_and_wake_up():
    night = night_of(Wearer().rests(23.2, 30.8).follows(lambda hour: 33 + 0.4 * (hour - 27)))
    assert night["sleep_temperature_max_after_onset_h"] == 8
    assert night["sleep_temperature_c"] == pytest.approx(33)


@pytest.mark.parametrize(("rules", "hours"), [("ggir", 6), ("standard", 8)])
def test_sleep_outside_19_to_14_is_taken_whole_but_for_ggirs_rules(rules, hours):
    for wearer in (Wearer().rests(17 + EPOCH_H, 25 + EPOCH_H), Wearer((10, 46)).rests(32 + EPOCH_H, 40 + EPOCH_H)):
        night = night_of(wearer.follows(lines((10, 30), (50, 34))), rules=rules)
        assert night["sleep_temperature_max_after_onset_h"] == hours


def test_the_times_of_the_extremes_in_sleep():
    night = night_of(sleeper().follows(lines((22, 32), (25, 35), (29.5, 30.5), (33, 34))))
    assert (night["sleep_temperature_max_after_onset_h"], night["sleep_temperature_max_before_wake_h"]) == (2, 6)
    assert (night["sleep_temperature_min_after_onset_h"], night["sleep_temperature_min_before_wake_h"]) == (6.5, 1.5)


def test_the_fastest_rise_and_fall_and_their_times():
    """Each ramp lasts seven steps, so the average reaches its slope once, at its middle step."""
    night = night_of(sleeper().follows(lines((24, 32), (25.75, 35.5), (28, 35.5), (29.75, 33.75))))
    assert (night["sleep_temperature_rise_c_per_h"], night["sleep_temperature_rise_time_h"]) == (2, 24.75)
    assert (night["sleep_temperature_fall_c_per_h"], night["sleep_temperature_fall_time_h"]) == (1, 28.75)


def test_the_extremes_of_a_day_from_eight_to_eight():
    corners = [(7, 32), (8, 33), (11, 36), (17, 30), (20, 33), (40, 33)]
    day = day_of(Wearer((6, 39)).follows(lines(*corners)))
    tip = 0.25 * 12 / 7
    assert (day["temperature_max_c"], day["temperature_min_c"]) == pytest.approx((36 - tip, 30 + tip))
    assert day["temperature_range_c"] == pytest.approx(6 - 2 * tip)
    assert (day["temperature_max_time_h"], day["temperature_min_time_h"]) == (11, 17)


def test_a_day_has_97_points_and_its_times_do_not_break_at_midnight():
    day = day_of(Wearer((6, 39)).follows(lambda hour: 32 + 0.2 * (hour - 20)))
    assert day["temperature_c"] == pytest.approx(32)
    assert (day["temperature_min_time_h"], day["temperature_max_time_h"]) == (8, 32)


def test_entropy_is_divided_by_the_number_of_points():
    outcome = Wearer((6, 63)).sleeps_nightly(ONSET_H, WAKE_H).follows(alternating).results()
    assert outcome["sleep_nights"]["sleep_temperature_entropy"].to_list() == pytest.approx(
        [entropy_of_two_alternating_values(33) / 33] * 2
    )
    assert row(outcome["actigraphy_days"])["temperature_entropy"] == pytest.approx(
        entropy_of_two_alternating_values(97) / 97
    )


def test_the_entropy_of_all_nights_is_that_of_the_joined_series():
    """Nights of 32 and 33 points that begin alike join into one unbroken alternation."""
    wearer = Wearer((6, 63)).rests(ONSET_H, WAKE_H - 0.25).rests(24 + ONSET_H, 24 + WAKE_H).follows(alternating)
    features = features_of(wearer.results())
    assert features["sleep_temperature_entropy_all_nights"] == pytest.approx(entropy_of_two_alternating_values(65) / 65)


def test_the_difference_between_sleep_and_wake_spans_the_day_of_onset_and_the_next():
    wearer = Wearer((-12, 87)).rests(ONSET_H - 24, WAKE_H - 24).sleeps_nightly(ONSET_H, WAKE_H)
    wearer.reads(-1, 7.25, 34).reads(23, 31.25, 35).reads(47, 55.25, 36).reads(56, 87, 25)
    night = wearer.results(temperature_smoothing_points=1)["sleep_nights"].row(1, named=True)
    assert night["sleep_wake_temperature_difference_c"] == pytest.approx((29 * 34 + 33 * 35 + 4 * 36) / 66 - 32)


def test_features_are_the_mean_and_sd_over_nights_and_days_but_never_the_mean_level():
    wearer = Wearer((6, 87)).sleeps_nightly(ONSET_H, WAKE_H)
    rises = [(22, 30), (32, 31), (46, 30), (56, 32), (70, 30), (80, 33)]
    outcome = wearer.follows(lines(*rises)).results()
    features = features_of(outcome)
    assert features["sleep_temperature_c_sd"] == pytest.approx(0.5)
    assert features["sleep_temperature_rise_c_per_h_mean"] == pytest.approx(0.2, abs=1e-5)
    assert features["sleep_temperature_rise_c_per_h_sd"] == pytest.approx(0.1, abs=1e-5)
    assert (features["sleep_temperature_iqr_c_mean"], features["sleep_temperature_iqr_c_sd"]) == pytest.approx(
        (0.8, 0.4)
    )
    assert not {"sleep_temperature_c_mean", "temperature_c_mean"} & set(features)
    steady = features_of(wearer.follows(lambda hour: 30 + hour / 24).results())
    assert (steady["temperature_c_sd"], steady["temperature_range_c_mean"]) == pytest.approx((1, 1))


@pytest.mark.parametrize(("reading_c", "coldest_c"), [(23.9, 32), (24, 32 - 8 * 4 / 7)])
def test_readings_below_24_degrees_are_interpolated(reading_c, coldest_c):
    assert day_of(sleeper().reads(15, 16, reading_c))["temperature_min_c"] == pytest.approx(coldest_c)


def test_interpolation_is_linear():
    night = night_of(sleeper().follows(lambda hour: 33 + 0.4 * (hour - 27)).reads(25, 27, 20))
    assert night["sleep_temperature_rise_c_per_h"] == pytest.approx(0.4)


def test_a_watch_that_is_off_in_a_warm_room_gives_no_reading():
    assert day_of(sleeper().takes_off(15, 17).reads(15, 17, 26))["temperature_min_c"] == 32


@pytest.mark.parametrize(("cold_points", "reason"), [(16, None), (17, "too_few_readings")])
def test_a_night_needs_61_of_its_77_readings(cold_points, reason):
    night = night_of(sleeper().reads(19, 19 + cold_points / 4, 20))
    assert (night["valid"], night["temperature_reason"]) == (True, reason)
    assert (night["sleep_temperature_c"] is None) == bool(reason)


@pytest.mark.parametrize(("cold_points", "reason"), [(20, None), (21, "too_few_readings")])
def test_a_day_needs_77_of_its_97_readings(cold_points, reason):
    day = day_of(Wearer((6, 39)).reads(9, 9 + cold_points / 4, 20))
    assert (day["temperature_reason"], day["temperature_c"]) == (reason, None if reason else 32)


@pytest.mark.parametrize(("points", "reason"), [(15, None), (14, "too_short")])
def test_sleep_needs_15_points(points, reason):
    night = night_of(Wearer().rests(ONSET_H, ONSET_H + (points - 1) / 4))
    assert (night["valid"], night["temperature_reason"]) == (True, reason)


@pytest.mark.parametrize(("off_h", "reason"), [(2.4 - EPOCH_H, None), (2.4, "too_little_wear")])
def test_a_night_needs_under_a_tenth_invalid(off_h, reason):
    night = night_of(Wearer((10, 63)).sleeps_nightly().takes_off(13, 13 + off_h))
    assert (night["valid"], night["temperature_reason"]) == (True, reason)


def test_a_night_that_is_not_valid_gives_no_temperature():
    assert night_of(Wearer().rests(19, 33))["temperature_reason"] == "night_not_valid"


@pytest.mark.parametrize(("reading_c", "reason"), [(np.nan, "no_sensor"), (20, "too_few_readings")])
def test_no_usable_reading_at_all(reading_c, reason):
    wearer = sleeper().reads(0, 48, reading_c)
    assert night_of(wearer)["temperature_reason"] == day_of(wearer)["temperature_reason"] == reason
