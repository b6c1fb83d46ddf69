"""The tables of actigraphy: by epoch, bout, night and day for each wrist, and by visit for the chosen wrist."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS, WEAR_VALID
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.table import INSTANT, SUBJECT_ID, VISIT_ID, WRIST, Column, Table

NAME = "actigraphy"
INTENSITIES = ("inactive", "light", "moderate", "vigorous")
BOUT_KINDS = ("mvpa", "inactive", "light")
BOUT_LENGTHS = ("long", "medium", "short")

_CLOCK = "local clock hours since the midnight that opens the row's date, so 31 is 07:00 the next morning"
_AT = {
    "inactive": "inactivity (under 40 mg by default)",
    "light": "light intensity (from 40 mg by default)",
    "moderate": "moderate intensity (from 100 mg by default)",
    "vigorous": "vigorous intensity (from 400 mg by default)",
    "mvpa": "moderate or vigorous intensity",
}


def _number(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description)


def _count(name: str, description: str) -> Column:
    return Column(name, pl.Int64, description)


ACTIGRAPHY_EPOCHS = Table(
    "actigraphy_epochs",
    "Five seconds of one wrist, aligned to the clock. A gap or an excluded stretch has no rows.",
    (
        WRIST,
        Column("time", INSTANT, "The start of the epoch."),
        _number("enmo_mg", "The mean of the acceleration's norm less 1 g, negatives as 0; before imputation."),
        _number("angle_z_deg", "The angle of the z axis above the horizontal; before imputation."),
        _number("light_lux", "Mean light. Null without a light sensor."),
        _number("temperature_c", "Mean temperature. Null without a temperature sensor."),
        Column("valid", pl.Boolean, "Whether wear_periods masks none of it, or GGIR's rules if they are set."),
        Column(
            "reason",
            pl.String,
            "Why it is not valid: nonwear (off the wrist), or another reason of wear_periods. Under GGIR's rules: "
            "nonwear, near_nonwear or clipped.",
        ),
        _number("imputed_enmo_mg", "What stands in for enmo_mg in an epoch that is not valid. Otherwise null."),
        _number("imputed_angle_z_deg", "What stands in for angle_z_deg in an epoch that is not valid. Otherwise null."),
    ),
    large=True,
)

SUSTAINED_INACTIVITY_BOUTS = Table(
    "sustained_inactivity_bouts",
    "A stretch of wear without a change of arm posture (SIB): sleep within a sleep period, rest or a nap outside it.",
    (
        WRIST,
        Column("start_time", INSTANT, "The start of the bout."),
        Column("end_time", INSTANT, "The end of the bout."),
        Column("in_sleep_period", pl.Boolean, "Whether it overlaps a night's time from onset to wake."),
    ),
)

SLEEP_NIGHTS = Table(
    "sleep_nights",
    "A night of one wrist: its main sleep, at whatever hour, and 24 hours around it, usually from local noon to noon. "
    "Durations are elapsed time.",
    (
        WRIST,
        Column("night", pl.Date, "The local date of the evening; for sleep by day, of the evening before."),
        Column("onset", INSTANT, "Sleep onset. Null, like the other measures, where no sleep was found."),
        Column("wake", INSTANT, "The final waking."),
        _number("sleep_h", "Time asleep between onset and wake."),
        Column("valid", pl.Boolean, "Whether the night can be trusted. Only valid nights enter features."),
        Column(
            "reason",
            pl.String,
            "Why it is not valid: too_little_wear, not_worn_in_bed, no_sleep_found, cut_short, too_long or too_short.",
        ),
        _number("invalid_share", "The share of its 24 hours that is not recorded or not valid."),
        Column(
            "guider",
            pl.String,
            "What told where to look for sleep: diary, hdcza (the arm's angle), other_nights or least_active.",
        ),
        _count("sleep_parts", "The rests or times in bed that make up the night: 1, or more in a split night."),
        _number("other_sleep_h", "Sleep that sleep_h leaves out, in other rests with an hour of it or more."),
        _number("onset_h", f"Onset in {_CLOCK}."),
        _number("wake_h", f"Wake in {_CLOCK}."),
        _number("sleep_period_h", "The time from onset to wake (the SPT window)."),
        _number("sleep_efficiency", "sleep_h over sleep_period_h, from 0 to 1."),
        _number("waso_h", "Time awake between onset and wake."),
        _count("sleep_bouts", "The number of unbroken stretches of sleep; one more than the awakenings."),
        _count("long_awakenings", "The number of awakenings of 5 minutes or more, by default."),
        *(_number(f"night_wake_{level}_min", f"Time awake in the night at {_AT[level]}.") for level in INTENSITIES),
        *(_number(f"night_wake_{level}_enmo_mg", f"Mean ENMO over night_wake_{level}_min.") for level in INTENSITIES),
        _number("night_enmo_mg", "Mean ENMO from onset to wake."),
        _number("night_movement_mg_h", "Total movement: ENMO summed over the time from onset to wake."),
        _number("night_movement_min", "Time from onset to wake at light intensity or above."),
        _number("night_activity_percent", "The part of the ENMO of its 24 hours that falls from onset to wake."),
        _count("daytime_sibs", "The number of sustained inactivity bouts outside the sleep period (SIBD)."),
        _number("daytime_sib_h", "Their total length."),
        _number("daytime_long_sib_h", "The total length of those of 15 minutes or more, by default."),
        _number("daytime_sib_length_min", "Their mean length."),
        Column(
            "temperature_reason",
            pl.String,
            "Why the temperature columns are null: no_sensor, night_not_valid, too_little_wear, too_few_readings or "
            "too_short.",
        ),
        _number("sleep_temperature_c", "Mean wrist temperature from onset to wake, on the smoothed 15-minute series."),
        _number("sleep_temperature_sd_c", "Its standard deviation."),
        _number("sleep_temperature_iqr_c", "Its interquartile range."),
        _number("sleep_temperature_min_after_onset_h", "The time from onset to its minimum."),
        _number("sleep_temperature_max_after_onset_h", "The time from onset to its maximum."),
        _number("sleep_temperature_min_before_wake_h", "The time from its minimum to wake."),
        _number("sleep_temperature_max_before_wake_h", "The time from its maximum to wake."),
        _number("sleep_temperature_rise_c_per_h", "Its maximum rate of increase (MROI)."),
        _number("sleep_temperature_fall_c_per_h", "Its maximum rate of decrease (MROD), positive for a fall."),
        _number("sleep_temperature_rise_time_h", f"When the fastest rise begins, in {_CLOCK}."),
        _number("sleep_temperature_fall_time_h", f"When the fastest fall begins, in {_CLOCK}."),
        _number("sleep_temperature_entropy", "Its approximate entropy, divided by the number of points."),
        _number("sleep_wake_temperature_difference_c", "Asleep less awake, over the day of onset and the next."),
    ),
)

ACTIGRAPHY_DAYS = Table(
    "actigraphy_days",
    "A local calendar day of one wrist. Activity is taken after imputation, and is null on a day without wear.",
    (
        WRIST,
        Column("local_date", pl.Date, "The date in the visit's time zone."),
        _number("length_h", "The length of the day: 24, or 23 or 25 when the clocks change."),
        _number("recorded_h", "Time with samples."),
        _number("wear_h", "Time in valid epochs."),
        _number("imputed_h", "Time within the recording that was filled in from the average day."),
        Column("valid", pl.Boolean, "Whether it has the wear for whole-day measures; 16 hours by default."),
        Column("waking_valid", pl.Boolean, "Whether its waking time is whole and sound enough to enter features."),
        _number("enmo_mg", "Mean ENMO over the whole day. Null, like L5 and M5, unless the day is valid."),
        _number("l5_enmo_mg", "Mean ENMO in the least active five hours."),
        _number("l5_start_h", "Their start in local clock hours, from 12 to 36: 25 is 01:00 of this same date."),
        _number("m5_enmo_mg", "Mean ENMO in the most active five hours."),
        _number("m5_start_h", "Their start in local clock hours, from 4 to 28: 25 is 01:00 of this same date."),
        _number("waking_min", "Time outside sleep periods."),
        _number("waking_enmo_mg", "Mean ENMO over waking_min."),
        *(_number(f"{level}_min", f"Waking time at {at}.") for level, at in _AT.items()),
        *(_number(f"{level}_enmo_mg", f"Mean ENMO over {level}_min.") for level in _AT),
        _count("vigorous_blocks", "The number of unbroken stretches of waking time at vigorous intensity."),
        _count("mvpa_blocks", "The number of unbroken stretches of waking time at moderate or vigorous intensity."),
        *(
            _number(f"{kind}_{length}_bouts_min", f"Time in {length} bouts of {_AT[kind]}, with their breaks.")
            for kind in BOUT_KINDS
            for length in BOUT_LENGTHS
        ),
        *(_count(f"{kind}_bouts", f"The number of bouts of {_AT[kind]}.") for kind in BOUT_KINDS),
        *(_number(f"{kind}_bouts_enmo_mg", f"Mean ENMO in bouts of {_AT[kind]}.") for kind in BOUT_KINDS),
        _number("waking_sib_min", "Waking time in sustained inactivity bouts."),
        Column("temperature_reason", pl.String, "Why the temperature columns are null: no_sensor or too_few_readings."),
        _number("temperature_c", "Mean wrist temperature from 08:00 to 08:00, on the smoothed 15-minute series."),
        _number("temperature_min_c", "Its minimum."),
        _number("temperature_max_c", "Its maximum."),
        _number("temperature_range_c", "Its maximum less its minimum."),
        _number("temperature_min_time_h", f"The time of its minimum, in {_CLOCK}."),
        _number("temperature_max_time_h", f"The time of its maximum, in {_CLOCK}."),
        _number("temperature_entropy", "Its approximate entropy, divided by the number of points."),
        WEAR_VALID,
    ),
)

_FEATURE_COLUMNS = (
    Column("feature_group", pl.String, "sleep, activity or novel, as in Edgley et al. 2023."),
    Column(
        "family",
        pl.String,
        "In sleep: basic_sleep, sleep_efficiency, night_waking or circadian. In activity: activity, inactivity_bouts "
        "or l5_m5. In novel: sleep_pattern or temperature.",
    ),
    Column("feature", pl.String, "The feature; mostly a column of sleep_nights or actigraphy_days and a statistic."),
    _number("value", "In the unit that the name carries. Null where the data does not give it."),
)

ACTIGRAPHY_WRIST_FEATURES = Table(
    "actigraphy_wrist_features",
    "A feature of one wrist, from however few days.",
    (WRIST, *_FEATURE_COLUMNS),
    published=False,
)

ACTIGRAPHY_FEATURES = Table(
    "actigraphy_features",
    "A feature of a visit, from its chosen wrist. Every visit with days has every feature. All are null without enough "
    "valid days, and a family is null as a whole without the sleep or temperature that it needs; "
    "actigraphy_summary says why.",
    (SUBJECT_ID, VISIT_ID, WRIST, *_FEATURE_COLUMNS),
)

ACTIGRAPHY_SUMMARY = Table(
    "actigraphy_summary",
    "A visit: the wrist that its features come from, what it has, and its main results from however few valid days.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("wrist", pl.String, "The unaffected wrist, else the non-dominant, else the only one. Null with none."),
        Column("is_affected_wrist", pl.Boolean, "Whether that wrist is affected. Null for a patient with no side."),
        _count("valid_days", "The number of valid days."),
        _count("valid_nights", "The number of valid nights."),
        Column("has_enough_days", pl.Boolean, "Whether it has the valid days to enter models; 7 by default."),
        Column("has_sleep", pl.Boolean, "Whether it has the valid nights for sleep features."),
        Column("has_temperature", pl.Boolean, "Whether it has the nights and days for temperature features."),
        Column("reason", pl.String, "What is missing, and why. Null when it has all three."),
        _number("sleep_h", "Mean time asleep in a valid night."),
        _number("sleep_efficiency", "Mean sleep efficiency of a valid night, from 0 to 1."),
        _number("mvpa_min", "Mean waking time a day at moderate or vigorous intensity."),
        _number("enmo_mg", "Mean ENMO of a valid day."),
        _number("interdaily_stability", "IS: how alike the days are, from 0 to 1."),
        _number("intradaily_variability", "IV: how broken the rhythm is, from 0 to about 2 for noise."),
        *WEAR_COLUMNS,
    ),
)

ACTIGRAPHY_METRICS = metrics_table(NAME)
