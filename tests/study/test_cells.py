import pytest

from wearable_assets.study.cells import BadCell, parse_bounded, parse_id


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
