"""The time column of plain tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.readers.text_files import START_US, assert_same, instant_us, read, saved, signal, stamps, table_text
from wearable_assets.errors import InputError
from wearable_assets.readers.rows import lines, order
from wearable_assets.samples import US_PER_S

HOUR_US = 3600 * US_PER_S


def read_with(tmp_path, samples, times, names="time,x,y,z", **layout):
    return read(saved(tmp_path, table_text(samples, times, names)), **layout)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(order, "HELD_SAMPLES", 1000)


@pytest.mark.parametrize(
    ("form", "offset_h", "clock"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", 0, "utc"),
        ("%Y-%m-%d %H:%M:%S.%f+05:30", 5.5, "utc"),
        ("%Y-%m-%d %H:%M:%S.%f000 -0800", -8, "utc"),
        ("%Y-%m-%d %H:%M:%S.%f UTC", 0, "utc"),
        ("%Y%m%dT%H%M%S.%fZ", 0, "utc"),
        ('"%Y-%m-%d %H:%M:%S,%f"', 0, "device"),
        ("%Y/%m/%d %I:%M:%S.%f %p", 0, "device"),
        ("%d-%b-%Y %H.%M.%S.%f", 0, "device"),
        ('"%A, %B %d, %Y %H:%M:%S.%f"', 0, "device"),
    ],
)
def test_spellings_of_a_time(tmp_path, form, offset_h, clock):
    truth = signal(start_us=instant_us("2024-02-01T11:59:58"))
    recording, samples = read_with(tmp_path, truth, stamps(truth.time_us + int(offset_h * HOUR_US), form))
    assert_same(samples, truth)
    assert (recording.clock, recording.sample_rate_hz) == (clock, 50)


def test_date_and_time_in_columns_of_their_own(tmp_path):
    times = stamps(signal().time_us, "%Y-%m-%d,%H:%M:%S.%f")
    assert_same(read_with(tmp_path, signal(), times, "Date,Time,x,y,z")[1], signal())


@pytest.mark.parametrize("spell", [lambda us: us / 1e6, lambda us: us // 1000, int, lambda us: us * 1000])
@pytest.mark.parametrize("form", ["{}", '"{:,}"'])
def test_the_unit_of_unix_times_shows_in_their_size(tmp_path, spell, form):
    recording, samples = read_with(tmp_path, signal(), [form.format(spell(us)) for us in signal().time_us.tolist()])
    assert_same(samples, signal())
    assert recording.clock == "utc"


@pytest.mark.parametrize(("step", "first"), [(0.02, 0), (20, 5000), (20_000_000, 1_200_000_000_000_000)])
def test_elapsed_times_have_no_clock(tmp_path, step, first):
    recording, samples = read_with(tmp_path, signal(), first + step * np.arange(300))
    assert_same(samples, signal(start_us=0))
    assert recording.clock == "none"


def test_steps_of_one_could_be_seconds_or_milliseconds(tmp_path):
    with pytest.raises(InputError, match="Set time_unit"):
        read_with(tmp_path, signal(), range(300))
    assert read_with(tmp_path, signal(), range(300), time_unit="ms")[0].sample_rate_hz == 1000
    assert read_with(tmp_path, signal(), range(300), "Time (s),x,y,z")[0].sample_rate_hz == 1


def test_a_spreadsheets_day_numbers_are_a_wall_clock(tmp_path):
    recording, samples = read_with(tmp_path, signal(), 45_323 + (10 + np.arange(300) / 50 / 3600) / 24)
    assert_same(samples, signal(), within_us=2)
    assert recording.clock == "device"


@pytest.mark.parametrize(
    ("column", "clock"),
    [
        (lambda us: us.cast(pl.Datetime("us")).dt.cast_time_unit("ns"), "device"),
        (lambda us: us.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone("Asia/Kolkata"), "utc"),
        (lambda us: us.cast(pl.Datetime("us")).dt.to_string(), "device"),
        (lambda us: us * 1000, "utc"),
    ],
)
def test_times_in_parquet(tmp_path, column, clock):
    frame = pl.DataFrame(signal().xyz, schema=list("xyz")).with_columns(when=column(pl.Series(signal().time_us)))
    frame.write_parquet(tmp_path / "a")
    recording, samples = read(tmp_path / "a", time="when")
    assert_same(samples, signal())
    assert recording.clock == clock


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("start", ["2024-02-13T10:00:00", "2024-02-01T23:59:00", "2024-03-03T23:59:00"])
def test_the_order_of_a_date_shows_in_a_day_past_12_or_at_midnight(tmp_path, small_blocks, form, start):
    truth = signal(3100, start_us=instant_us(start))
    assert_same(read_with(tmp_path, truth, stamps(truth.time_us, f"{form} %H:%M:%S.%f"))[1], truth)


def test_a_date_that_could_be_either_needs_a_setting(tmp_path):
    times = stamps(signal().time_us, "%d/%m/%Y %H:%M:%S.%f")
    with pytest.raises(InputError, match=r"01/02/2024 could be 2024-02-01 .* or 2024-01-02 .* Set date_order"):
        read_with(tmp_path, signal(), times)
    assert_same(read_with(tmp_path, signal(), times, date_order="dmy")[1], signal())


@pytest.mark.parametrize(
    "times",
    [
        stamps(signal().time_us, "%Y-%m-%d %H:%M:%S"),
        stamps(signal().time_us, "%Y-%m-%d %H:%M"),
        [stamp[:7] for stamp in stamps(signal().time_us, "%M:%S.%f")],
        ["1.70678E+12"] * 300,
    ],
)
def test_times_that_a_spreadsheet_rounded_are_refused_with_a_remedy_that_works(tmp_path, times):
    with pytest.raises(InputError, match=r"line 2: .* set sample_rate_hz instead of time"):
        read_with(tmp_path, signal(), times)
    assert_same(read_with(tmp_path, signal(), times, sample_rate_hz=50)[1], signal(start_us=0))


def test_a_rate_that_the_times_contradict_is_never_silent(tmp_path):
    with pytest.raises(InputError, match="the times show 50 Hz"):
        read_with(tmp_path, signal(), signal().time_us, time="time", sample_rate_hz=25)
    assert "shows 50 Hz" in read_with(tmp_path, signal(), signal().time_us, sample_rate_hz=25)[0].warnings[0]


@pytest.mark.parametrize("rate_hz", [12.5, 30, 85.7, 100])
def test_the_rate_is_measured_from_milliseconds_despite_lost_samples(tmp_path, rate_hz):
    truth = signal(3000, rate_hz)[np.random.default_rng(0).random(3000) > 0.1]
    assert read_with(tmp_path, truth, truth.time_us // 1000)[0].sample_rate_hz == pytest.approx(rate_hz, rel=0.002)


def test_a_watchs_messages_come_out_sorted_and_unique(tmp_path, small_blocks):
    random = np.random.default_rng(1)
    truth = signal(6000)
    truth = replace(truth, time_us=truth.time_us + random.integers(-8000, 8000, 6000))
    sent = np.concatenate([np.arange(240), random.choice(240, 10, replace=False)])
    arrival = sent[np.argsort(sent + random.uniform(0, 20, 250))]
    arrived = truth[np.arange(6000).reshape(240, 25)[arrival].ravel()]
    recording, samples = read_with(tmp_path, arrived, arrived.time_us)
    assert_same(samples, truth)
    assert recording.sample_rate_hz == pytest.approx(50, rel=0.01)
    assert "250 rows" in recording.warnings[0]


@pytest.mark.parametrize("rows", [np.arange(3000)[::-1], np.random.default_rng(2).permutation(3000)])
def test_a_short_file_may_be_in_any_order(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 20_000)
    truth = signal(3000, start_us=0)
    recording, samples = read_with(tmp_path, truth[rows], truth.time_us[rows] / 1e6)
    assert_same(samples, truth)
    assert recording.sample_rate_hz == 50


def test_a_few_rows_that_are_too_late_are_dropped_and_many_are_refused(tmp_path, small_blocks):
    truth = signal(6000)
    few, many = truth[np.r_[:10, 20:6000, 10:20]], truth[np.r_[3000:6000, :3000]]
    recording, samples = read_with(tmp_path, few, few.time_us)
    assert_same(samples, few[:-10])
    assert "10 rows, the first at line 5,992: they come too far out of order" in recording.warnings[0]
    with pytest.raises(InputError, match="Sort the file by time"):
        read_with(tmp_path, many, many.time_us)


def test_a_row_from_before_the_clock_was_set_is_dropped(tmp_path):
    recording, samples = read_with(tmp_path, signal(), [0, *signal().time_us[1:]])
    assert_same(samples, signal()[1:])
    assert "time is far from" in recording.warnings[0]


def wall_times(truth, zone, form):
    return pl.Series(truth.time_us).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone).dt.to_string(form)


CHANGES = [
    ("Europe/Berlin", "2024-03-31T01:00:00", 1),
    ("Europe/Berlin", "2024-10-27T01:00:00", 2),
    ("America/Chicago", "2024-11-03T07:00:00", -5),
    ("America/Santiago", "2024-04-07T03:00:00", -3),
    ("Australia/Lord_Howe", "2024-10-05T15:30:00", 10.5),
]


@pytest.mark.parametrize(("zone", "change", "offset_h"), CHANGES)
@pytest.mark.parametrize("rows", [np.arange(300), np.r_[:140, 150:160, 140:150, 160:300]])
def test_a_wall_clock_that_follows_daylight_saving_keeps_its_first_offset(tmp_path, zone, change, offset_h, rows):
    truth = signal(start_us=instant_us(change) - 3 * US_PER_S)
    recording, samples = read_with(tmp_path, truth[rows], wall_times(truth[rows], zone, "%F %T%.3f"))
    assert_same(samples, replace(truth, time_us=truth.time_us + int(offset_h * HOUR_US)))
    assert "daylight saving" in recording.warnings[0]


@pytest.mark.parametrize(("zone", "change", "offset_h"), CHANGES)
def test_times_with_their_offset_run_on_through_a_change(tmp_path, zone, change, offset_h):
    truth = signal(start_us=instant_us(change) - 3 * US_PER_S)
    recording, samples = read_with(tmp_path, truth, wall_times(truth, zone, "%FT%T%.3f%:z"))
    assert_same(samples, truth)
    assert recording.warnings == []


def test_a_gap_of_an_hour_on_an_ordinary_night_stays_a_gap(tmp_path):
    truth = signal(start_us=START_US - 8 * HOUR_US - 3 * US_PER_S)
    truth.time_us[150:] += HOUR_US
    assert_same(read_with(tmp_path, truth, stamps(truth.time_us))[1], truth)


def test_a_repeated_hour_whose_jump_is_hidden_is_refused(tmp_path):
    truth = signal(start_us=instant_us("2024-10-27T00:40:00"))
    truth.time_us[150:] += HOUR_US // 2
    with pytest.raises(InputError, match="line 152: the time steps back"):
        read_with(tmp_path, truth, wall_times(truth, "Europe/Berlin", "%F %T%.3f"))


def test_a_repeated_hour_that_was_sorted_in_is_refused(tmp_path):
    truth = signal(4 * 3600, 1, instant_us("2024-10-26T23:00:00"))
    with pytest.raises(InputError, match="share a time"):
        read_with(tmp_path, truth, wall_times(truth, "Europe/Berlin", "%F %T").sort())
