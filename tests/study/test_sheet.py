from datetime import UTC, date, datetime

import openpyxl
import pytest

from tests.study.folders import blocked, load, only_message
from wearable_assets.errors import InputError

CLEAN = "subject_id,condition,affected_side,age,sex,site\n007,stroke,left,67.5,female,Zürich\n12,tia,,58,male,Leeds\n"
ROWS = [
    ["subject_id", "condition", "affected_side", "age", "sex", "site"],
    ["007", "stroke", "left", 67.5, "female", "Zürich"],
    [12, "tia", None, 58, "male", "Leeds"],
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": ("subjects.csv", CLEAN.encode("utf-8-sig")),
    "windows": ("Subjects.CSV", CLEAN.replace("\n", "\r\n").encode("cp1252")),
    "unicode text": ("subjects.tsv", CLEAN.replace(",", "\t").encode("utf-16")),
    "old mac": ("subjects.csv", CLEAN.replace("\n", "\r").replace("ü", "u\u0308")),
    "decimal commas": ("subjects.csv", SEMICOLONS),
    "quoted decimal commas": ("subjects.csv", CLEAN.replace("67.5", '"67,5"').replace("007", '="007"')),
    "title rows": ("subjects.csv", "sep=;\nWard study, export of 1 May\n;;;\n" + SEMICOLONS + ";;;\n \n"),
    "spaces": ("subjects.csv", CLEAN.replace(",", " ,\u00a0").replace("\n", ",\n")),
    "headings": ("subjects.csv", CLEAN.replace("subject_id", "Subject ID").replace("age", "Age (years)")),
    "short words": ("subjects.csv", CLEAN.replace("left", "L").replace("female", "F").replace("tia,", "TIA,NA")),
    "joined exports": ("subjects.csv", CLEAN.replace("12,", CLEAN.split("\n")[0] + "\n12,")),
    "totals": ("subjects.csv", CLEAN + "Total,2,,125.5,,\nMean (SD),,,62.75 (6.7),,\n,,Average:,62.75,,\n"),
    "units": ("subjects.csv", CLEAN.replace("site\n", "site\n,,left/right,years,F/M,town\n")),
    "dashes": ("subjects.csv", CLEAN.replace("site\n", "site\n,,,-,,\n") + "-,-,-,-,-,-\n"),
    "kinds": ("subjects.csv", CLEAN.replace("site\n", "site\n(text),(text),-,[0-125],-,-\n")),
    "failed formulas": ("subjects.csv", CLEAN.replace("tia,", "tia,#DIV/0!")),
    "workbook": ("subjects.xlsx", ROWS),
    "workbook named csv": ("subjects.csv", ROWS),
    "later sheet": (
        "subjects.xlsx",
        {"Notes": [["x"]], "Empty": [], "Data": [["Title"], [], *([None, *r] for r in ROWS)]},
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_is_the_same_however_it_was_saved(tmp_path, way):
    study = load(tmp_path, dict([SAVED[way]]))
    assert study.problems == ()
    assert study.subjects.rows() == [
        ("007", "all", "stroke", "left", None, 67.5, "female", "Zürich", None),
        ("12", "all", "tia", None, None, 58, "male", "Leeds", None),
    ]


def test_a_workbooks_dates_and_long_numeric_ids_are_exact(tmp_path):
    starts = [datetime(2024, 1, 2, hour, 7, 13) for hour in range(24)]
    visits = [["subject_id", "visit_id", "start_time"], *([123456789012, 100 + t.hour, t] for t in starts)]
    study = load(tmp_path, {"subjects.csv": "subject_id,condition\n123456789012,tia", "visits.xlsx": visits})
    assert study.visits["start_time"].to_list() == [start.replace(tzinfo=UTC) for start in starts]
    assert study.visits["visit_id"][0] == "100"


def test_a_workbooks_row_is_numbered_as_the_spreadsheet_shows_it(tmp_path):
    study = load(tmp_path, {"visits.xlsx": [[], [], ["subject_id", "visit_id", "arat"], [], ["007", "a", 66]]})
    expected = "visits.xlsx, row 5: arat is 66, but ARAT runs from 0 to 57. Is this an FMA-UE score?"
    assert only_message(study) == expected


def test_an_end_with_no_time_of_day_is_pointed_out_in_a_workbook_too(tmp_path):
    study = load(tmp_path, {"visits.xlsx": [["subject_id", "visit_id", "end_time"], ["007", "a", date(2024, 1, 2)]]})
    assert "cut at 00:00" in only_message(study)


def test_dates_that_a_spreadsheet_half_converted_are_not_trusted(tmp_path):
    rows = [
        ["subject_id", "visit_id", "start_time"],
        ["007", "a", "25/03/2024 10:00"],
        ["007", "b", datetime(2024, 2, 4, 9)],
    ]
    study = load(tmp_path, {"visits.xlsx": rows})
    assert "swapped day and month" in only_message(study)
    assert blocked(study) == {("007", "b")}


def test_a_workbook_may_lie_beside_the_empty_csv_but_not_beside_another_table(tmp_path):
    assert load(tmp_path, {"subjects.csv": "subject_id,condition\n", "subjects.xlsx": ROWS}).subjects.height == 2
    with pytest.raises(InputError, match=r"subjects\.csv and subjects\.xlsx differ"):
        load(tmp_path, {"subjects.csv": "subject_id,condition\nX,tia"})


def test_of_two_sheets_that_fit_the_name_or_the_settings_choose(tmp_path):
    assert load(tmp_path, {"subjects.xlsx": {"Old": ROWS[:2], "Subjects": ROWS}}).subjects.height == 2
    with pytest.raises(InputError, match="Set `sheet`"):
        load(tmp_path, {"subjects.xlsx": {"Old": ROWS[:2], "New": ROWS}})
    both = {"subjects.xlsx": {"Old": ROWS[:2], "New": ROWS}}
    assert load(tmp_path, both, toml='tables.subjects.sheet = "old"').subjects.height == 1


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"subjects.csv": ""}, "is empty"),
        ({"subjects.csv": "id,condition\nA,tia"}, "no column subject_id"),
        ({"subjects.csv": "subject_id,condition,Condition\nA,tia,stroke"}, "two columns are named"),
        ({"subjects.csv": 'subject_id,condition,site\nA,tia,"Leeds\nB,tia,York\nC,tia,"Hull"\n'}, "row 2: a quote"),
        ({"subjects.csv": bytes(range(256)) * 9}, "no column subject_id"),
        ({"subjects.xlsx": b"PK\x03\x04 cut short"}, "workbook cannot be read"),
        ({"subjects.xls": "x"}, r"subjects\.xls is not read"),
        ({"exclusion.csv": "subject_id\n007"}, r"exclusion\.csv is not read"),
    ],
)
def test_a_table_that_cannot_be_trusted_as_a_whole_is_an_error(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, files)


def test_an_unquoted_decimal_comma_never_shifts_scores_into_other_columns(tmp_path):
    study = load(tmp_path, {"visits.csv": "subject_id,visit_id,week,arat,mrs\n007,a,2,5,3,1\n007,b,4,30,2\n"})
    assert blocked(study) == {("007", "a")}
    assert study.visits["arat"].to_list() == [None, 30]


def test_an_old_encoding_is_reported_until_it_is_named(tmp_path):
    files = {"subjects.csv": "subject_id,condition,site\nA,tia,Москва\n".encode("cp1251")}
    assert "not UTF-8" in only_message(load(tmp_path, files))
    assert load(tmp_path, files, toml='tables.subjects.encoding = "cp1251"').subjects["site"][0] == "Москва"


def test_a_misspelt_column_is_pointed_out_until_it_is_settled(tmp_path):
    files = {"subjects.csv": "subject_id,condition,afected side,side,name\nA,stroke,left,x,Ann\n"}
    assert 'affected_side = "afected side"' in only_message(load(tmp_path, files))
    assert load(tmp_path, files, toml='tables.subjects.columns.affected_side = ""').problems == ()


@pytest.mark.parametrize("error", ["#DIV/0!", "#NAME?", "#WERT!", "#¡VALOR!", "#NV", "Err:502"])
def test_a_failed_formula_is_a_missing_score_but_no_missing_start(tmp_path, error):
    visits = f"subject_id,visit_id,arat,start_time\n007,a,{error},\n007,b,5,{error}\nTotal,,5,\n"
    study = load(tmp_path, {"visits.csv": visits})
    assert (study.visits["arat"].to_list(), blocked(study), len(study.problems)) == ([None, 5], {("007", "b")}, 1)


def with_cell(root, reference, **properties):
    workbook = openpyxl.Workbook()
    for row in ROWS:
        workbook.active.append(row)
    for name, value in properties.items():
        setattr(workbook.active[reference], name, value)
    workbook.save(root / "saved")
    return load(root, {"subjects.xlsx": (root / "saved").read_bytes()})


@pytest.mark.parametrize("reference", ["XFD1048576", "Z1048576", "XFD5000"])
def test_a_stray_value_far_from_the_table_is_refused_by_its_place(tmp_path, reference):
    with pytest.raises(InputError, match=f"a value in {reference}, far from the rest"):
        with_cell(tmp_path, reference, value="x")


def test_a_far_cell_with_only_a_format_and_a_near_note_do_no_harm(tmp_path):
    assert with_cell(tmp_path, "XFD1048576", number_format="0.00").subjects.height == 2
    assert with_cell(tmp_path, "Z500", value="x").subjects.height == 2
