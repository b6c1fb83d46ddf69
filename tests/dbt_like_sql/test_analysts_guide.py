"""Runs the code of docs/analysts.md."""

import re
from pathlib import Path

import duckdb
import pytest

from tests.dbt_like_sql.warehouses import TABLES, models
from wearable_assets.engine.tables import RELEASE_TABLES

PAGE = (Path(__file__).parents[2] / "docs" / "analysts.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", PAGE, flags=re.MULTILINE | re.DOTALL))


def blocks(section, language):
    return re.findall(rf"```{language}\n(.*?)```", SECTIONS[section], flags=re.DOTALL)


QUESTIONS = dict(enumerate(blocks("Ten questions", "sql"), 1))


def test_there_are_ten_questions_and_the_main_tables_exist():
    assert len(QUESTIONS) == 10
    listed = re.findall(
        r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", SECTIONS["The main tables"], flags=re.MULTILINE))
    )
    assert models().keys() <= set(listed) <= {*TABLES, *models(), *(table.name for table in RELEASE_TABLES)}


@pytest.mark.slow
@pytest.mark.parametrize("number", range(2, 11))
def test_a_question_has_an_answer(number, refreshed_study):
    assert refreshed_study.rows(QUESTIONS[number])


@pytest.mark.slow
def test_the_first_question_finds_a_visit_whose_file_is_bad(study):
    (study.root / "raw" / "S001" / "week01" / "left.gt3x").write_bytes(b"not a recording")
    study.refresh()
    assert ("S001", "week01", "failed") in [row[:3] for row in study.rows(QUESTIONS[1])]


@pytest.mark.slow
def test_connecting_from_python_and_attaching_again_for_a_newer_release(study):
    [python], [attach] = (blocks("Connecting", language) for language in ("python", "sql"))
    made = {}
    exec(python.replace("STUDY", str(study.root)), made)
    assert list(made["visits"]["subject_id"]) == ["H001", "H002", "S001"]
    with duckdb.connect() as own:
        own.execute(attach.replace("STUDY", str(study.root)))
        assert own.sql("SELECT subject_id FROM my_sample").fetchall() == [("S001",)]

        study.edit("subjects.csv", "S001,subacute", "S001,renamed")
        study.refresh()
        cohort = "SELECT cohort FROM study.visit_results WHERE subject_id = 'S001'"
        assert own.sql(cohort).fetchall() == [("subacute",)]
        own.execute("DETACH study").execute(attach.splitlines()[0].replace("STUDY", str(study.root)))
        assert own.sql(cohort).fetchall() == [("renamed",)]


@pytest.mark.slow
def test_the_example_of_a_studys_own_model(study):
    files = re.findall(r"`STUDY/(\S+)`:\n\n```sql\n(.*?)```", SECTIONS["A study's own SQL models"], flags=re.DOTALL)
    assert len(files) == 2
    (study.root / "sql" / "tests").mkdir(parents=True)
    for name, text in files:
        (study.root / name).write_text(text)
    study.refresh()
    assert study.failures == []
    assert study.rows("FROM study_baseline") == study.rows(
        "SELECT subject_id, arat, arat < 10 FROM visits WHERE subject_id = 'S001'"
    )
