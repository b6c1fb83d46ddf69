"""The tables of the signal: samples, files, calibration, time off the wrist and checks."""

import polars as pl

from wearable_assets.stages.table import INSTANT, SUBJECT_ID, VISIT_ID, WRIST, Column, Table

RAW_SAMPLES = Table(
    "raw_samples",
    "One row a sample, as the device gave it, after joining and trimming. A gap is a jump in time.",
    (
        WRIST,
        Column("time", INSTANT, "The instant of the sample."),
        *(
            Column(axis, pl.Float32, f"Acceleration along the device's {axis} axis in g, uncalibrated.")
            for axis in "xyz"
        ),
        Column("temperature_c", pl.Float32, "The device's temperature. Null without such a sensor."),
        Column("light_lux", pl.Float32, "Light at the device. Null without such a sensor."),
        Column("filled", pl.Boolean, "True where a device in idle sleep stored nothing and the last sample is held."),
    ),
    large=True,
)

RECORDINGS = Table(
    "recordings",
    "One row a file and wrist.",
    (
        WRIST,
        Column("source_path", pl.String, "The file, relative to the study folder where it lies inside it."),
        Column("sha256", pl.String, "A hash of the file's bytes."),
        Column("format", pl.String, "The file's format, told by its content."),
        Column("sample_rate_hz", pl.Float64, "The nominal sample rate."),
        Column("samples", pl.Int64, "The measured samples that are used: not filled, trimmed or in another file."),
        Column("clock_known", pl.Boolean, "False when nothing dates the file, so that time counts from 2000-01-01."),
        Column("start_time", INSTANT, "The first sample that is used. Null when none is."),
        Column("end_time", INSTANT, "The last sample that is used. Null when none is."),
        Column("skipped_s", pl.Float64, "The time from the file's first sample to start_time."),
        Column("utc_offset_s", pl.Int32, "The UTC offset taken for the device's clock. Null for any other clock."),
        Column("range_g", pl.Float64, "The sensor's range, where the file states it."),
        Column("has_temperature", pl.Boolean, "Whether the samples that are used have a temperature."),
        Column("samples_digest", pl.String, "A hash of the file's accelerations, the same for any copy of them."),
        Column("warnings", pl.String, "What was lost, mended or left out. Null when nothing was."),
        Column("device_serial", pl.String, "The device's serial number, where the file states it."),
        Column("noise_mg", pl.Float64, "The SD of an axis in the quietest minutes. Null if the sensor never rested."),
        Column("resolution_mg", pl.Float64, "The step between neighbouring values. Near 0 for resampled data."),
    ),
)

MEASURED_RECORDINGS = Table(
    "measured_recordings",
    "The recordings with their noise and resolution, which are measured on the stored samples.",
    RECORDINGS.columns,
    published=False,
    completes=RECORDINGS.name,
)

DEVICE_REPORTS = Table(
    "device_reports",
    "One row a stretch of which a file tells more than its samples do.",
    (
        WRIST,
        Column("start_time", INSTANT, "The stretch's first instant."),
        Column("end_time", INSTANT, "The first instant after it."),
        Column(
            "report",
            pl.String,
            "contact or no_contact from a wear sensor, impossible for values left out, or late for samples that the "
            "live monitor went on without.",
        ),
    ),
    published=False,
)

CALIBRATION = Table(
    "calibration",
    "One row a wrist and spell of one device. "
    "Calibrated = (raw + offset) * scale + (temperature - reference temperature) * drift.",
    (
        WRIST,
        Column("applied", pl.Boolean, "Whether calibration succeeded. If not, the coefficients change nothing."),
        Column("reason", pl.String, "Why it is not applied. Null when it is."),
        Column("used_for_movement", pl.Boolean, "Whether the movement methods use it too, besides actigraphy."),
        *(Column(f"offset_{axis}_g", pl.Float64, f"The offset of the {axis} axis.") for axis in "xyz"),
        *(Column(f"scale_{axis}", pl.Float64, f"The scale of the {axis} axis.") for axis in "xyz"),
        *(Column(f"drift_{axis}_g_per_c", pl.Float64, f"The temperature term of the {axis} axis.") for axis in "xyz"),
        Column("reference_temperature_c", pl.Float64, "The still windows' mean. Null when temperature is not used."),
        Column("still_windows", pl.Int64, "The still windows that were found."),
        Column("error_before_mg", pl.Float64, "The mean distance of the still windows from 1 g, uncalibrated."),
        Column("error_after_mg", pl.Float64, "The same under these coefficients."),
        Column("device_serial", pl.String, "The device's serial number, where its files state it."),
        Column("start_time", INSTANT, "The first sample that this row applies to."),
        Column("end_time", INSTANT, "The last."),
    ),
)

WEAR_PERIODS = Table(
    "wear_periods",
    "One row a stretch of a wrist's time that is not usable, or is suspected not to be. A wrist's rows never overlap.",
    (
        WRIST,
        Column("start_time", INSTANT, "The period's first instant."),
        Column("end_time", INSTANT, "The first instant after it."),
        Column("reason", pl.String, "off_wrist, in_transit, stuck_axis, clipped, impossible_values or excluded."),
        Column("masked", pl.Boolean, "Whether the methods leave it out. If not, its data counts and the visit warns."),
        Column(
            "stillness_only",
            pl.Boolean,
            "Whether the evidence is no more than stillness or posture. The stroke alarm never leaves such time out.",
        ),
        Column("evidence", pl.String, "What was seen, in words. For an excluded stretch, the study's reason."),
    ),
)

WEAR_DAYS = Table(
    "wear_days",
    "One row a wrist and local day, from its first sample to its last. A recording with no clock has none.",
    (
        WRIST,
        Column("local_date", pl.Date, "The day, from midnight to midnight in the visit's zone."),
        Column("wear_h", pl.Float64, "The time that has samples and is not masked in wear_periods."),
        Column("valid", pl.Boolean, "Whether that is at least min_hours_per_day of [wear]."),
    ),
)

WEAR_SUMMARY = Table(
    "wear_summary",
    "One row a wrist, with its wear in the whole visit.",
    (
        WRIST,
        Column("wear_h", pl.Float64, "The time that has samples and is not masked in wear_periods."),
        Column("valid_days", pl.Int64, "Its valid days. Without a clock, a day is each 24 hours from the start."),
        Column("valid", pl.Boolean, "Whether it was worn at all, and on at least min_valid_days of [wear]."),
    ),
)

OFF_WRIST = Table(
    "off_wrist",
    "One row a masked period of wear_periods in which the watch was off the wrist or in transit.",
    (
        WRIST,
        Column("start_time", INSTANT, "The period's first instant."),
        Column("end_time", INSTANT, "The first instant after it."),
        Column("duration_h", pl.Float64, "Its length."),
        Column("temperature_c", pl.Float64, "Its mean temperature. Null without a thermometer."),
    ),
)

SIGNAL_MINUTES = Table(
    "signal_minutes",
    "One row a wrist and minute that has samples.",
    (
        WRIST,
        Column("time", INSTANT, "The start of the minute."),
        Column("movement_mg", pl.Float32, "The SD of the acceleration vector in short windows, averaged."),
        Column("temperature_c", pl.Float32, "The mean temperature."),
        Column("covered_share", pl.Float32, "The share of the minute that has samples, idle sleep included."),
        Column("worn_s", pl.Float64, "The part of that time which is not masked."),
    ),
    published=False,
)

SIGNAL_SUMMARY = Table(
    "signal_summary",
    "One row a wrist, with what the data-quality checks judge.",
    (
        WRIST,
        Column("recorded_h", pl.Float64, "The time that has samples, idle sleep included."),
        Column("gap_h", pl.Float64, "The time without samples between the first and the last."),
        Column("off_wrist_h", pl.Float64, "The recorded time that is masked as off the wrist or in transit."),
        Column("wear_h", pl.Float64, "The recorded time that is not masked."),
        Column("clipped_share", pl.Float64, "The share of measured samples at the end of the sensor's range."),
        Column("gravity_g", pl.Float64, "The median norm in the quietest tenth of minutes, uncalibrated."),
        Column("pairable_h", pl.Float64, "The recorded time in which the other wrist is not excluded."),
        Column("paired_h", pl.Float64, "The time with samples of both wrists. Null with one wrist."),
        Column("paired_worn_h", pl.Float64, "The part of that in which neither wrist is masked."),
        Column("paired_movement_mg", pl.Float64, "This wrist's mean movement in that part."),
    ),
    published=False,
)

_CHECK_COLUMNS = (
    Column("check_name", pl.String, "The check. One that does not apply to a visit has no row."),
    Column("passed", pl.Boolean, "Whether the visit passed. One that did not still counts in the results."),
    Column("value", pl.Float64, "What was measured, for the worse wrist. The docs give each check's unit."),
    Column("message", pl.String, "What was found and, if the check did not pass, what to do."),
)

SIGNAL_CHECKS = Table("signal_checks", "The checks that need one visit only.", _CHECK_COLUMNS, published=False)

QUALITY_CHECKS = Table(
    "quality_checks", "One row a visit and data-quality check.", (SUBJECT_ID, VISIT_ID, *_CHECK_COLUMNS)
)

SIGNAL_TABLES = (RAW_SAMPLES, RECORDINGS, CALIBRATION, WEAR_PERIODS)
"""What a stage reads in order to call `wrist_signals`."""
