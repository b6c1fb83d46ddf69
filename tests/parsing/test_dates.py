"""A date means the same in a clinical table and in a recording."""

from datetime import UTC, date, datetime

import pytest

from tests.readers.text_files import instant_us, read, saved, signal, stamps, table_text
from wearable_assets.errors import InputError
from wearable_assets.parsing.dates import parse_date
from wearable_assets.study.cells import BadCell
from wearable_assets.study.times import TimeParser


def first_time_us(folder, day):
    samples = signal(20)
    times = [f"{day} {time}" for time in stamps(samples.time_us, "%H:%M:%S.%f")]
    return read(saved(folder, table_text(samples, times)))[1].time_us[0]


@pytest.mark.parametrize(
    ("day", "meant"),
    [
        ("01.02.2024", "2024-02-01"),
        ("06.14.2024", "2024-06-14"),
        ("25/03/75", "1975-03-25"),
        ("25/03/24", "2024-03-25"),
        ("14 März 2024", "2024-03-14"),
        ("5 marraskuuta 2024", "2024-11-05"),
        ("5 maaliskuuta 2024", "2024-03-05"),
        ("3 juil. 2024", "2024-07-03"),
        ("1st August 2024", "2024-08-01"),
        ("2024年3月4日", "2024-03-04"),
    ],
)
def test_both_read_the_same_day(tmp_path, day, meant):
    assert TimeParser().instant(day, "UTC") == datetime.fromisoformat(meant).replace(tzinfo=UTC)
    assert first_time_us(tmp_path, day) == instant_us(f"{meant}T10:00")


@pytest.mark.parametrize(
    "day", ["01/02/2024", "24-06-14", "3 jui 2024", "3 decent 2024", "3 Meitheamh 2024", "<14/06/2024"]
)
def test_both_refuse_to_guess(tmp_path, day):
    with pytest.raises(BadCell):
        TimeParser().instant(day, "UTC")
    with pytest.raises(InputError, match=day):
        first_time_us(tmp_path, day)


@pytest.mark.parametrize(
    "year",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "Jän Feb Mrz Apr Mai Jun Jul Aug Sept Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ],
)
def test_the_months_of_a_language_are_one_to_twelve(year):
    assert [parse_date(f"9 {name} 2024", "mdy") for name in year.split()] == [date(2024, n, 9) for n in range(1, 13)]
