import re

import numpy as np
import pytest

from tests.readers.text_files import START_US, assert_same, instant_us, read, saved, signal, stamps, written
from wearable_assets.errors import InputError
from wearable_assets.readers.rows import lines
from wearable_assets.samples import US_PER_S, concatenate

NAMES = "Accelerometer X,Accelerometer Y,Accelerometer Z\n"


@pytest.mark.parametrize(
    ("name", "count", "rate_hz", "start", "first"),
    [
        ("actilife-timestamped.csv", 4989, 40, "2018-06-14T12:08:39.725", (-0.009, -0.053, -0.988)),
        ("gt3x-old-format.actilife.csv", 18_004, 30, "2021-12-20T11:55:00", (-0.015, 0.029, -1.006)),
        ("gt3x-link.actilife.csv", 10_800, 90, "2019-02-14T08:58:00", (-0.004, -0.008, 0.961)),
        ("gt3x-idle-sleep.actilife.csv.gz", 240_500 - 25_200, 100, "2019-09-17T18:40:00", (0, 0.008, 0.996)),
    ],
)
def test_real_exports(reference_data, name, count, rate_hz, start, first):
    recording, samples = read(reference_data / "devices" / name)
    assert (len(samples), recording.sample_rate_hz, samples.time_us[0]) == (count, rate_hz, instant_us(start))
    assert (recording.clock, recording.utc_offset_s) == ("device", None)
    assert samples.xyz[0] == pytest.approx(first)


def test_a_real_export_of_counts_is_refused(reference_data):
    with pytest.raises(InputError, match="counts for epochs of 00:00:15"):
        read(reference_data / "devices" / "actilife-counts-not-raw.csv")


def test_counts_are_refused_by_their_epoch_or_else_by_their_size(tmp_path):
    header = written(tmp_path, "actilife", signal()).split(NAMES)[0]
    counts = "0,0,0\n" * 50 + "220,68,152\n" * 50
    with pytest.raises(InputError, match="counts for epochs"):
        read(saved(tmp_path, header.replace("ss) 00:00:00", "ss) 00:00:01") + counts))
    with pytest.raises(InputError, match="Are these counts"):
        read(saved(tmp_path, header + counts))


@pytest.mark.parametrize(
    ("declared", "date"),
    [
        ("M/d/yyyy", "2/1/2024"),
        ("dd/MM/yyyy", "01/02/2024"),
        ("d. M. yyyy", "1. 2. 2024"),
        ("yyyy-MM-dd", "2024-02-01"),
        ("yy/MM/dd", "24/02/01"),
        ("dd-MMM-yy", "01-Feb-24"),
    ],
)
@pytest.mark.parametrize("kind", ["actilife", "actilife stamped"])
def test_dates_are_in_the_format_that_line_1_declares(tmp_path, kind, declared, date):
    text = written(tmp_path, kind, signal()).replace("M/d/yyyy", declared).replace("2/1/2024", date)
    assert_same(read(saved(tmp_path, text))[1], signal())


def test_an_ambiguous_start_date_with_no_declared_format_needs_a_setting(tmp_path):
    path = saved(tmp_path, written(tmp_path, "actilife", signal()).replace("date format M/d/yyyy ", ""))
    with pytest.raises(InputError, match="date_order"):
        read(path)
    assert read(path, date_order="dmy")[1].time_us[0] == instant_us("2024-01-02T10:00:00")


@pytest.mark.parametrize("row", ['"{}","{}","{}"', "{};{};{}"])
@pytest.mark.parametrize("names", [True, False])
def test_day_first_dates_and_decimal_commas_after_a_long_run_of_zeros(tmp_path, row, names):
    header = written(tmp_path, "actilife", signal()).split(NAMES)[0]
    header = header.replace("M/d/yyyy", "dd.MM.yyyy").replace("2/1/2024", "01.02.2024")
    zero_rows = lines.BLOCK_BYTES // 5
    body = [row.format(*NAMES.strip().split(","))] * names + [row.format(0, 0, 0).replace('"', "")] * zero_rows
    body += [row.format(*(f"{value:.3f}".replace(".", ",") for value in xyz)) for xyz in signal().xyz]
    recording, samples = read(saved(tmp_path, header + "\n".join(body) + "\n"))
    assert_same(samples, signal(start_us=START_US + zero_rows * 20_000))
    assert f"{zero_rows:,} rows" in recording.warnings[0]


@pytest.mark.parametrize("zero_rows", [0, 1000])
@pytest.mark.parametrize("names", [NAMES, ""])
def test_decimal_commas_between_commas_are_refused(tmp_path, names, zero_rows):
    header, body = written(tmp_path, "actilife", signal()).split(NAMES)
    with pytest.raises(InputError, match="decimal"):
        read(saved(tmp_path, header + names + "0,0,0\n" * zero_rows + body.replace(".", ",")))


def test_values_whose_decimal_point_a_spreadsheet_took_for_thousands_are_refused(tmp_path):
    text = written(tmp_path, "actilife", signal()).replace(",-1.", ",-1")
    with pytest.raises(InputError, match="dropped the decimal marks"):
        read(saved(tmp_path, text))


def test_a_gap_is_written_as_zeros_and_read_as_a_gap(tmp_path):
    both = concatenate([signal(start_us=START_US + 500_000), signal(200, start_us=START_US + 60 * US_PER_S)])
    assert_same(read(saved(tmp_path, written(tmp_path, "actilife", both)))[1], both)


@pytest.mark.parametrize("kind", ["actilife", "actilife stamped"])
def test_column_names_are_optional(tmp_path, kind):
    text = re.sub(f".*{NAMES}", "", written(tmp_path, kind, signal()))
    assert_same(read(saved(tmp_path, text))[1], signal())


@pytest.mark.parametrize(
    ("names", "row"),
    [
        (
            "Lux,Accelerometer Z,Accelerometer X,Accelerometer Y,Gyroscope X,Gyroscope Y,Gyroscope Z",
            "7,{2},{0},{1},9,9,9",
        ),
        ("Axis1,Axis2,Axis3,Lux", "{1},{0},{2},80"),
    ],
)
def test_axes_are_found_by_name_among_other_columns(tmp_path, names, row):
    header = written(tmp_path, "actilife", signal()).split(NAMES)[0]
    body = "".join(row.format(*xyz) + "\n" for xyz in signal().xyz)
    assert_same(read(saved(tmp_path, f"{header}{names}\n{body}"))[1], signal())


def restamped(tmp_path, samples, new_stamps, start_time="10:00:00"):
    header, body = written(tmp_path, "actilife stamped", samples).split(NAMES)
    rows = [f"{stamp},{row.split(',', 1)[1]}\n" for stamp, row in zip(new_stamps, body.splitlines(), strict=True)]
    return re.sub(r"Start Time \S+", f"Start Time {start_time}", header) + NAMES + "".join(rows)


def as_excel_saves(time_us, form):
    if form == "tenths":
        return [stamp[:7] for stamp in stamps(time_us + 50_000, "%M:%S.%f")]
    return stamps(time_us + 500_000, form)


@pytest.mark.parametrize("form", ["tenths", "%m/%d/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S"])
def test_stamps_that_excel_rounded_are_restored_by_counting(tmp_path, form):
    truth = signal(5000, start_us=instant_us("2024-02-01T10:59:00"))
    text = restamped(tmp_path, truth, as_excel_saves(truth.time_us, form), "10:59:00")
    recording, samples = read(saved(tmp_path, text))
    assert_same(samples, truth)
    assert "rounded" in recording.warnings[0]


def test_an_excerpt_with_rounded_stamps_is_placed_by_its_first_change_of_minute(tmp_path):
    truth = signal(5000, start_us=instant_us("2024-02-01T12:08:39.720"))
    recording, samples = read(saved(tmp_path, restamped(tmp_path, truth, as_excel_saves(truth.time_us, "%D %H:%M"))))
    assert_same(samples, truth, within_us=500_000)
    assert "half a second" in recording.warnings[0]


def test_an_excerpt_whose_stamps_lost_their_date_and_hour_is_refused(tmp_path):
    truth = signal(start_us=instant_us("2024-02-01T12:08:39.720"))
    with pytest.raises(InputError, match=r"cut to '08:39\.7'"):
        read(saved(tmp_path, restamped(tmp_path, truth, as_excel_saves(truth.time_us, "tenths"))))


def test_rows_deleted_among_rounded_stamps_are_refused(tmp_path):
    truth = signal(1000)[np.r_[:400, 700:1000]]
    with pytest.raises(InputError, match="line 412: rows are missing"):
        read(saved(tmp_path, restamped(tmp_path, truth, as_excel_saves(truth.time_us, "%D %H:%M:%S"))))


def test_a_file_that_ends_at_excels_last_row_gets_a_warning(tmp_path):
    text = written(tmp_path, "actilife", signal()) + "0.1,0.2,0.9\n" * (1_048_576 - 311)
    assert "where Excel stops" in read(saved(tmp_path, text))[0].warnings[0]


@pytest.mark.parametrize(
    ("version", "names", "warned"),
    [("6.13.4", "", False), ("6.11.4", NAMES, False), ("6.11.4", "", True), ("5.9.2", "", True)],
)
def test_unnamed_columns_of_an_old_actilife_are_not_taken_for_x_y_z_in_silence(tmp_path, version, names, warned):
    text = written(tmp_path, "actilife", signal()).replace("6.13.4", version).replace(NAMES, names)
    recording, samples = read(saved(tmp_path, text))
    assert_same(samples, signal())
    assert ["y first" in warning for warning in recording.warnings] == [True] * warned
