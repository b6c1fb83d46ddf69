import polars as pl
import pytest

from tests.study.folders import load, only_message
from wearable_assets.engine.tables import visit_rows
from wearable_assets.errors import InputError

CAHAI = "[scales.cahai]\nmin = 13\nmax = 91\nmdc = 6.3\n"


def visits(*rows, column="CAHAI"):
    return {
        "visits.csv": f"subject_id,visit_id,{column}\n" + "".join(f"007,v{i},{row}\n" for i, row in enumerate(rows))
    }


def test_a_declared_scale_is_a_described_column_of_numbers(tmp_path):
    study = load(tmp_path, visits(13, "", "NASK", 91), toml=CAHAI)
    assert (study.problems, study.visits["cahai"].to_list()) == ((), [13, None, None, 91])
    table = visit_rows(study.visits, study.settings.clinical_scales).table
    assert table.columns[-1].description == "CAHAI; higher is better (13 to 91)."
    assert study.settings.clinical_scales["cahai"].mdc == 6.3


def test_a_score_outside_the_scale_is_reported_and_left_empty(tmp_path):
    study = load(tmp_path, visits(12, 40), toml=CAHAI)
    assert "row 2: CAHAI is 12, but CAHAI runs from 13 to 91" in only_message(study)
    assert study.visits["cahai"].to_list() == [None, 40]


def test_a_scale_can_have_another_title_and_codes_in_the_table(tmp_path):
    mapped = '[tables.visits]\ncolumns = { cahai = "total" }\ncodes = { cahai = { 999 = "" } }\nkeep = ["cahai"]'
    study = load(tmp_path, visits(999, 40, column="total"), toml=CAHAI + mapped)
    assert (study.problems, study.visits["cahai"].to_list()) == ((), [None, 40])


def test_a_scale_that_the_table_lacks_is_reported_and_still_a_column(tmp_path):
    study = load(tmp_path, visits(40, column="chedoke"), toml=CAHAI)
    assert 'there is no column "cahai", which [scales.cahai] describes' in only_message(study)
    assert study.visits.schema["cahai"] == pl.Float64


def test_a_section_for_one_of_our_scales_changes_only_what_it_sets(tmp_path):
    study = load(tmp_path, visits(63, column="fma_ue"), toml="[scales.fma_ue]\nmax = 60\n[scales.mrs]\nmdc = 1")
    assert "FMA-UE runs from 0 to 60" in only_message(study)
    mrs = study.settings.clinical_scales["mrs"]
    assert (mrs.highest, mrs.higher_is_better, mrs.mdc) == (6, False, 1)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[scales.cahai]\nmin = 13", "scales.cahai.max is missing"),
        ("[scales.cahai]\nmin = 91\nmax = 13", "must be above min"),
        ("[scales.cahai]\nmax = 91\nmcd = 6", "scales.cahai.mcd is not a setting"),
        ("[scales.cahai]\nmax = 1\nmdc = 6", "Give it in the scale's points"),
        ("[scales.bbt]\nmax = 150\ncontrol_score = 200", "must lie from min to max"),
        ('[scales."Box & Block"]\nmax = 150', "needs another name"),
        ("[scales.week]\nmax = 9", "has the name of the column week"),
        ("[scales.fmaue]\nmax = 60", r"Write \[scales.fma_ue\]"),
        ('[recovery]\ntarget = "cahai"', r"Describe it under \[scales.cahai\]"),
    ],
)
def test_a_scale_that_cannot_be_right_is_refused_with_the_remedy(tmp_path, toml, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, toml=toml)
