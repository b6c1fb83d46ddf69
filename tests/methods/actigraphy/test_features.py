import numpy as np
import polars as pl
import pytest

from tests.methods.actigraphy.wearers import EPOCH_H, Wearer, a_week, features_of, from_epochs, row, study_of
from wearable_assets.methods.actigraphy.cohort import choose_wrist
from wearable_assets.methods.actigraphy.stages import METHOD

# Edgley et al. 2023, Table 3, in its order and without repeats.
TABLE_3 = {
    "sleep": "night_wake_light_enmo_mg_mean sleep_efficiency_sd_weekend night_wake_vigorous_min_mean_weighted "
    "sleep_bouts_sd_weekend sleep_period_h_mean_weekday intradaily_variability "
    "night_wake_inactive_enmo_mg_mean_weighted "
    "onset_h_sd sleep_bouts_mean_weekday onset_h_sd_weekday sleep_period_h_sd_weekend sleep_h_mean_weekend "
    "night_wake_moderate_enmo_mg_mean_weighted wake_h_sd_weekday night_wake_moderate_enmo_mg_mean",
    "activity": "mvpa_enmo_mg_mean daytime_sib_h_mean_weekend light_bouts_enmo_mg_mean_weighted daytime_sib_h_mean "
    "daytime_sib_h_sd daytime_sib_h_sd_weekday daytime_sibs_mean vigorous_min_mean waking_sib_min_mean "
    "inactive_enmo_mg_mean inactive_enmo_mg_mean_weighted l5_enmo_mg_mean_weekend enmo_mg_mean_weekend "
    "enmo_mg_mean_weekday daytime_sib_h_sd_weekend light_enmo_mg_mean_weighted daytime_sib_h_mean_weighted",
    "novel": "sleep_temperature_entropy_mean sleep_temperature_min_before_wake_h_mean temperature_min_time_h_mean "
    "weekend_sleep_difference_h onset_before_midnight_percent sleep_efficiency_trend sleep_temperature_c_sd "
    "sleep_temperature_rise_c_per_h_sd sleep_temperature_fall_c_per_h_sd temperature_range_c_mean daytime_sib_trend "
    "sleep_temperature_rise_time_h_mean sleep_bouts_trend sleep_wake_temperature_difference_c_mean",
}


@pytest.fixture(scope="module")
def study():
    off_at_night = Wearer((10, 8 * 24 + 10))
    for day in range(8):
        off_at_night.rests(24 * day + 22.5, 24 * day + 23).takes_off(24 * day + 23, 24 * day + 30)
    return study_of(
        {
            "whole": a_week().results(),
            "no-temperature": a_week().reads(0, 999, np.nan).results(),
            "off-at-night": off_at_night.results(),
            "six-days": a_week().records_nothing(7 * 24 + 15, 999).results(),
            "no-clock": from_epochs(Wearer().epochs(), clock_known=False),
        }
    )


def families_with_values(study, subject):
    return set(study["actigraphy_features"].filter(subject_id=subject).drop_nulls("value")["family"])


def verdict(study, subject):
    summary = row(study["actigraphy_summary"], subject_id=subject)
    return summary["has_enough_days"], summary["has_sleep"], summary["has_temperature"], summary["reason"]


def test_a_whole_week_has_every_family_and_every_feature_of_the_papers_table_3(study):
    features = study["actigraphy_features"].filter(subject_id="whole")
    assert features["feature"].is_unique().all()
    for group, names in TABLE_3.items():
        assert set(names.split()) <= set(features.filter(feature_group=group)["feature"])
    assert len(families_with_values(study, "whole")) == 9
    assert verdict(study, "whole") == (True, True, True, None)
    summary = row(study["actigraphy_summary"], subject_id="whole")
    assert [summary[name] for name in ("valid_days", "valid_nights", "sleep_h", "enmo_mg")] == [7, 8, 8, 34]


def test_a_device_without_temperature_gives_nulls_there_and_a_reason(study):
    assert families_with_values(study, "whole") - families_with_values(study, "no-temperature") == {"temperature"}
    assert verdict(study, "no-temperature") == (True, True, False, "The device recorded no temperature.")


def test_a_watch_taken_off_every_night_keeps_only_its_activity(study):
    assert families_with_values(study, "off-at-night") == {"activity", "l5_m5"}
    *flags, reason = verdict(study, "off-at-night")
    assert flags == [True, False, False]
    assert "the watch was off at night" in reason
    assert row(study["actigraphy_summary"], subject_id="off-at-night")["sleep_h"] is None


def test_too_few_valid_days_give_every_feature_as_null(study):
    counts = study["actigraphy_features"].group_by("subject_id").len()
    assert len(counts) == 4
    assert counts["len"].n_unique() == 1
    assert families_with_values(study, "six-days") == set()
    assert verdict(study, "six-days") == (False, True, True, "Too few valid days: 6 of the 7 needed.")


def test_a_visit_without_a_clock_has_a_row_that_says_so(study):
    *flags, reason = verdict(study, "no-clock")
    assert flags == [False, False, False]
    assert "no clock" in reason


def test_a_study_of_a_few_hours_is_skipped():
    assert study_of({"S1": Wearer((10, 13)).results()}).skipped.startswith("No visit has a valid day or night.")


def test_each_cohort_with_valid_time_has_its_medians():
    outcomes = {f"S{h}": Wearer((0, 39)).rests(0, 7).rests(23, 23 + h).results() for h in (5, 6, 7, 10)}
    study = study_of(outcomes | {"W": Wearer((10, 13)).results()}, {"W": {"cohort": "ward"}})
    metrics = study["actigraphy_metrics"].filter(~pl.col("metric").str.starts_with("share_"))
    assert metrics.select("cohort", "metric", "value", "n").rows() == [
        ("all", "sleep_h", 6.5, 4),
        ("all", "sleep_efficiency", 1, 4),
        ("all", "mvpa_min", 0, 4),
        ("all", "valid_days", 1, 4),
    ]
    assert metrics["metric"].to_list() == [name for name, _ in METHOD.headline]


def test_a_wrist_is_not_called_unaffected_when_the_side_is_unknown(study):
    assert row(study["actigraphy_summary"], subject_id="whole")["is_affected_wrist"] is None


def test_a_study_without_any_clock_is_skipped():
    assert "no clock" in study_of({"S1": from_epochs(Wearer().epochs(), clock_known=False)}).skipped


@pytest.mark.parametrize(
    ("condition", "affected", "dominant", "available", "chosen"),
    [
        ("stroke", "left", "right", ["left", "right"], "right"),
        ("tia", "right", "left", ["left", "right"], "left"),
        ("stroke", "left", "right", ["left"], "left"),
        ("stroke", "both", "left", ["left", "right"], "right"),
        ("control", None, "left", ["left", "right"], "right"),
        ("control", "left", "right", ["left", "right"], "left"),
        ("control", None, None, ["left", "right"], "left"),
        ("control", None, "right", [], None),
    ],
)
def test_the_choice_of_wrist(condition, affected, dominant, available, chosen):
    subject = {"condition": condition, "affected_side": affected, "dominant_side": dominant}
    assert choose_wrist(subject, available) == chosen


def test_features_come_from_the_unaffected_wrist_where_there_is_one():
    left, right = Wearer().rests(21, 33).epochs("left"), Wearer().rests(23, 31).epochs("right")
    outcomes = {"both": from_epochs(pl.concat([left, right])), "one": from_epochs(left)}
    study = study_of(outcomes, {subject: {"affected_side": "left"} for subject in outcomes})
    assert study["actigraphy_summary"].select("wrist", "is_affected_wrist", "sleep_h").rows() == [
        ("right", False, 8),
        ("left", True, 12),
    ]
    assert set(study["actigraphy_features"].filter(subject_id="both")["wrist"]) == {"right"}


def test_weekends_are_friday_and_saturday_night_and_saturday_and_sunday_by_day():
    wearer = Wearer((10, 7 * 24 + 15))
    for day in range(7):
        wearer.rests(*(24 * day + hour + EPOCH_H for hour in ((25, 35) if day in (4, 5) else (23, 30))))
    features = features_of(wearer.moves(5 * 24 + 15, 5 * 24 + 16, 200).moves(6 * 24 + 15, 6 * 24 + 17, 200).results())
    assert (features["sleep_h_mean_weekday"], features["sleep_h_mean_weekend"]) == (7, 10)
    assert features["sleep_h_mean_weighted"] == pytest.approx(55 / 7)
    assert (features["sleep_h_sd"], features["sleep_h_sd_weekend"]) == pytest.approx(((15 / 7) ** 0.5, 0))
    assert features["weekend_sleep_difference_h"] == 3
    assert features["onset_before_midnight_percent"] == pytest.approx(500 / 7)
    assert features["onset_h_mean"] == pytest.approx(23 + 4 / 7)  # and not midday, as 23:00 and 01:00 would give
    assert (features["mvpa_min_mean_weekday"], features["mvpa_min_mean_weekend"]) == (0, 90)
    assert features["mvpa_min_mean_weighted"] == pytest.approx(180 / 7)


def test_trends_are_correlations_with_the_number_of_the_night_also_when_one_is_missing():
    wearer = Wearer((10, 4 * 24 + 15))
    for night in (0, 2, 3):
        hour = 24 * night
        wearer.rests(hour + 14, hour + 14.2 + night / 10)
        starts = [hour + 22 + night / 4, *(hour + 25 + step + 0.1 for step in range(night))]
        ends = [*(hour + 25 + step for step in range(night)), hour + 32 - night / 4]
        for start, end in zip(starts, ends, strict=True):
            wearer.rests(start, end)
    features = features_of(wearer.records_nothing(36, 60).results())
    names = ("onset", "wake", "sleep_period", "daytime_sib", "sleep_bouts", "sleep_efficiency")
    efficiency = np.corrcoef([0, 2, 3], [1, 8.8 / 9, 8.2 / 8.5])[0, 1]
    assert [features[f"{name}_trend"] for name in names] == pytest.approx([1, -1, -1, 1, 1, efficiency])


def test_a_flat_series_has_no_slope_and_two_nights_no_trend(study):
    assert row(study["actigraphy_features"], subject_id="whole", feature="onset_trend")["value"] == 0
    assert features_of(Wearer((10, 63)).rests(23, 31).rests(48, 55).results())["onset_trend"] is None
