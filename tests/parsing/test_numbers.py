import polars as pl
import pytest

from wearable_assets.parsing.numbers import parse_number, thousands_mark
from wearable_assets.readers.rows.cells import numbers

WRITTEN = {
    "12,5": 12.5,
    "1.25E+01": 12.5,
    "−2.5": -2.5,
    "４２": 42,
    "1,234.5": 1234.5,
    "1.234,5": 1234.5,
    "1 234,5": 1234.5,
    "1'234.5": 1234.5,
    "1.234.567": 1234567,
    "1.234": 1.234,
    "1,2,3": None,
    "": None,
}


def test_a_cell_and_a_column_of_samples_are_read_alike():
    assert [parse_number(text) for text in WRITTEN] == list(WRITTEN.values())
    assert numbers(pl.Series(list(WRITTEN))).to_list() == list(WRITTEN.values())


@pytest.mark.parametrize(
    ("text", "thousands", "value"),
    [("1.234", ".", 1234), ("1,234", ".", 1.234), ("1,234", ",", 1234), ("0,125", ",", 0.125)],
)
def test_the_mark_for_thousands_settles_only_what_is_in_doubt(text, thousands, value):
    assert parse_number(text, thousands) == value


def test_only_unambiguous_numbers_prove_the_marks():
    columns = ["1,234"], ["1,234", "2,5"], ["1,234", "2.5"], ["2,5", "2.5"]
    assert [thousands_mark(column) for column in columns] == ["", ".", ",", ""]
