import pytest

from wearable_assets.study.text import text_of

# Short, or with much punctuation: what a statistical detector gets wrong.
TEXTS = [
    "subject_id\nÉÈÀ\n",
    'name = "Œuvre “x”"\n',
    "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 at 30 Hz -----------\nZürich\n",
    "# ========================================\n# Côté\n",
    "x (µg);y;z\n-0.941;1.337;-0.28\n",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_short_texts_come_back_as_they_were_written(encoding):
    for text in (*TEXTS, *(f"{text} " for text in TEXTS)):  # an even number of bytes could be UTF-16
        assert text_of(text.encode(encoding), "file") == (text, encoding == "cp1252")


def test_a_stated_encoding_wins_unless_there_is_a_byte_order_mark():
    text = "sex\n女\n"  # in GBK, this happens to be valid UTF-8
    assert text_of(text.encode("gbk"), "file", "gbk") == (text, False)
    assert text_of(text.encode("utf-8-sig"), "file", "gbk") == (text, False)


def test_a_byte_that_windows_1252_lacks_costs_one_character():
    assert text_of("id,name\nS1,Šťastný\n".encode("cp1250"), "file") == ("id,name\nS1,Š\ufffdastný\n", True)
