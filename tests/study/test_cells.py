import pytest

from wearable_assets.study.cells import BadCell, parse_age, parse_bounded, parse_id


@pytest.mark.parametrize(
    "text", ["inf", "1e999", "about 3", "1_0", "3-4", "1,2,3", "12 5", "#DIV/0!", "<5", "3²", "3①", "(2)", "3-"]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(BadCell, match="not a number"):
        parse_bounded(text, "week", -520, 5200)


@pytest.mark.parametrize("text", ["<script>", "=1+1", "O'Brien", "a[1]*", "a|b,c", "a...b", "007", "NA"])
def test_odd_ids_are_legal(text):
    assert parse_id(text) == text


@pytest.mark.parametrize("text", ["", ".", "..", "a/b", "a\\b", "a\tb", "x" * 101])
def test_an_id_that_could_not_be_a_folder_is_refused(text):
    with pytest.raises(BadCell):
        parse_id(text)


@pytest.mark.parametrize("text", ["90+", ">89", "> 89 years", ">=90", "≥90", "90 or older", "Over 89", "90"])
def test_the_band_of_the_oldest_is_its_lowest_age(text):
    assert parse_age(text) == 90


@pytest.mark.parametrize("text", ["65+", "<90", "80-89"])
def test_any_other_band_is_no_age(text):
    with pytest.raises(BadCell, match="not a number"):
        parse_age(text)
