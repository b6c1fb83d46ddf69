"""A simulated trial at three sites, from its first delivery to its export, with every mishap on the way."""

import shutil
from dataclasses import replace
from datetime import timedelta

import duckdb
import polars as pl
import pytest

from tests.cli.conftest import command  # noqa: F401
from tests.listening import inbox
from tests.studies import AT_ONCE, Study, assert_same_tables
from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.trial import trial_cohort
from wearable_assets.simulate.plan import StudyPlan
from wearable_assets.simulate.study import write_study

pytestmark = pytest.mark.slow
TRIAL = {
    "reference_arm": "usual_care",
    "endpoints": ["use_ratio", "arat"],
    "schedule_weeks": {"week01": 1, "week06": 6, "week12": 12},
}


def trial(root):
    """S001 has no third visit yet, and S002's first is brief."""
    first, second, *others = trial_cohort(12, dict.fromkeys(("north", "south", "west"), RecordingSite()), hours=0.6)
    brief = replace(second.visits[0], wearing=replace(second.visits[0].wearing, hours=0.2))
    subjects = (replace(first, visits=first.visits[:2]), replace(second, visits=(brief, *second.visits[1:])), *others)
    sections = {"arm_use": {}, "trial": TRIAL, "wear": {"min_hours_per_day": 0.3, "min_valid_days": 1}, **AT_ONCE}
    write_study(root, StudyPlan(subjects, sections, "Trial", "UTC"))
    return Study(root)


def test_a_trial_from_delivery_to_export(tmp_path, command, monkeypatch):  # noqa: F811
    study = trial(tmp_path / "trial")
    root = study.root

    def of_visit(columns, table, key):
        return study.rows(f"SELECT {columns} FROM {table} WHERE subject_id || '/' || visit_id = ?", key)

    def start(key):
        return of_visit("min(start_time) AT TIME ZONE 'UTC'", "recordings", key)[0][0]

    # A site names its folder otherwise.
    (root / "raw/S003/week01").rename(root / "raw/S003/Wk1")
    said = command("check", root)
    assert "Wk1" in said.out + said.err
    assert "week01" in said.out + said.err
    study.append(
        "study.toml", '\n[[recordings]]\npattern = "raw/{subject}/{visit}/{wrist}*"\nvisits = { Wk1 = "week01" }\n'
    )
    study.publish()
    assert of_visit("valid, arat IS NOT NULL", "analysis_visits", "S003/week01") == [(True, True)]
    before = study.tables()

    # Which site must be rung?
    assert study.rows("SELECT site, subject_id, matter FROM site_actions") == [
        ("north", "S001", "overdue"),
        ("south", "S002", "short_wear"),
    ]

    # Swapped wrists and a wrong clock are corrected, and removing the rows undoes that.
    [(ratio,)], began = of_visit("use_ratio", "analysis_visits", "S004/week01"), start("S005/week01")
    corrections = (
        "subject_id,visit_id,wrist,correction,seconds,reason,entered_by,entered_on\n"
        "S004,week01,,swap_wrists,,Worn the wrong way round,nurse 1,2024-05-01\n"
        "S005,week01,,shift_clock,3600,Summer time,nurse 2,2024-05-02\n"
    )
    (root / "corrections.csv").write_text(corrections)
    study.publish()
    assert of_visit("use_ratio", "analysis_visits", "S004/week01") == [(pytest.approx(1 / ratio),)]
    assert start("S005/week01") == began + timedelta(hours=1)
    (root / "corrections.csv").unlink()
    study.publish()
    assert_same_tables(study.tables(), before)
    (root / "corrections.csv").write_text(corrections)

    # A scan takes ten minutes of a visit, and a withdrawal everything from its date.
    scan, leaves = start("S006/week06") + timedelta(minutes=10), start("S007/week06") - timedelta(days=1)
    (root / "exclusions.csv").write_text(
        "subject_id,visit_id,start_time,end_time,reason,entered_by\n"
        f"S006,week06,{scan},{scan + timedelta(minutes=10)},MRI,nurse 1\nS007,,{leaves.date()},,Moved away,nurse 2\n"
    )
    [(hours,)] = of_visit("recorded_h", "arm_use_summary", "S006/week06")
    study.publish()
    assert of_visit("recorded_h", "arm_use_summary", "S006/week06") == [(pytest.approx(hours - 1 / 6, abs=0.005),)]
    assert study.rows("SELECT validity, arat IS NULL FROM analysis_visits WHERE subject_id = 'S007'") == [
        ("valid", False),
        ("withdrawn", True),
        ("withdrawn", True),
    ]

    # A night's failure is told once, without a name.
    with inbox() as heard:
        monkeypatch.setenv("WEARABLE_NOTIFY", heard.url)
        (root / "raw/S001/week12").mkdir()
        (root / "raw/S001/week12/left.gt3x").write_bytes(b"no recording")
        assert [command("refresh", root).status for _ in range(2)] == [1, 1]
        [message] = heard.messages
        assert "S001" not in message
        monkeypatch.delenv("WEARABLE_NOTIFY")
    shutil.rmtree(root / "raw/S001/week12")

    # A score is edited, and the lock waits for a refresh.
    assert command("refresh", root).status == 0
    visits = pl.read_csv(root / "visits.csv")
    edited = (pl.col("subject_id") == "S008") & (pl.col("visit_id") == "week06")
    arat = visits.filter(edited)["arat"].item()
    visits.with_columns(arat=pl.when(edited).then(57 - arat).otherwise("arat")).write_csv(root / "visits.csv")
    refused = command("lock", root, "interim")
    assert (refused.status, "arat of S008/week06" in refused.err) == (2, True)
    assert command("refresh", root).status == command("lock", root, "interim").status == 0

    # The trail outlives the releases that it tells of, and is in the lock.
    swaps = "SELECT value_after, reason, entered_by FROM audit_trail WHERE name = 'swap_wrists' ORDER BY position"
    entered = ("in force", "Worn the wrong way round", "nurse 1")
    with duckdb.connect(str(root / "output/locks/interim/warehouse.duckdb"), read_only=True) as lock:
        assert study.rows(swaps) == lock.sql(swaps).fetchall() == [entered, (None, None, None), entered]
    values = "SELECT value_before::DOUBLE, value_after::DOUBLE FROM audit_trail WHERE name = 'arat' ORDER BY position"
    assert study.rows(values)[-1] == (arat, 57 - arat)
    assert study.rows("SELECT count(DISTINCT release_id) FROM audit_trail")[0][0] > len(
        [*root.glob("output/releases/*.json")]
    )

    # Forgetting clears the trail of one subject, and says what it cannot reach.
    others = study.rows("SELECT position FROM audit_trail WHERE subject_id IS DISTINCT FROM 'S004'")
    preview = command("forget", root, "S004").err
    assert "locks/interim" in preview
    assert "--output" in command("forget", root, "S004", "--yes").out
    assert study.rows("SELECT position FROM audit_trail") == others
    assert "S004" not in pl.read_parquet(root / "output/audit_trail.parquet").write_csv()

    # Unblinded, the result of all those steps is that of one fresh refresh.
    assert study.rows("FROM treatment_effects") == []
    study.edit("study.toml", "[trial]", "[trial]\nblinded = false")
    study.publish()
    assert study.rows("SELECT count(estimate) FROM treatment_effects") == [(4,)]
    fresh = Study(shutil.copytree(root, tmp_path / "fresh", ignore=shutil.ignore_patterns("output", "S004")))
    for name in ("subjects.csv", "visits.csv", "corrections.csv"):
        lines = (root / name).read_text().splitlines(keepends=True)
        (fresh.root / name).write_text("".join(line for line in lines if not line.startswith("S004")))
    fresh.publish()
    assert_same_tables(study.tables(), fresh.tables())

    assert command("export", root, tmp_path / "export", "--format", "csv").status == 0
    assert len(pl.read_csv(tmp_path / "export/analysis_visits.csv")) == 11 * 3
