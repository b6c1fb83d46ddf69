"""Nothing is lost by accident, and what is excluded or has moved stays out."""

import shutil
from dataclasses import replace

import pytest

from tests.studies import assert_same_tables
from wearable_assets import catalog
from wearable_assets.engine.visits import VisitWork
from wearable_assets.engine.workers import Died, NoWorkers
from wearable_assets.study.visit import VisitKey

OF_STATUS = ("visit_status", "study_problems", "visit_results", "wear_compliance")
OF_THE_SCHEDULE = ("planned_visits", "analysis_visits", "analysis_days", "site_actions", "site_compliance")


def results(study):
    return {name: frame for name, frame in study.tables().items() if name not in OF_STATUS + OF_THE_SCHEDULE}


def holders(study, subject):
    """The tables that have rows of this subject, but for those that say why it has no results."""
    reasons = ("planned_visits", "analysis_visits", "exclusions_in_force")
    assert study.rows("FROM analysis_visits WHERE subject_id = ? AND use_ratio IS NOT NULL", subject) == []
    tables = ((name, frame) for name, frame in study.tables().items() if name not in reasons)
    return {name for name, frame in tables if "subject_id" in frame.columns and subject in frame["subject_id"]}


def test_an_unreadable_file_fails_its_own_visit_once_and_the_rest_is_published(study):
    path = study.root / "raw/H001/visit2/left.gt3x"
    path.parent.mkdir()
    path.write_bytes(bytes(range(256)) * 20)
    study.publish()
    status = study.status()
    assert status["H001/visit2"][0] == "failed"
    assert "raw/H001/visit2/left.gt3x" in status["H001/visit2"][1]
    assert study.rows("SELECT count(*) FROM arm_use_summary WHERE use_ratio > 0") == [(3,)]
    assert study.publish() == {}
    assert len(study.failures) == 1
    assert "H001/visit2" in study.publish(afresh=[VisitKey("H001", "visit2")])


def test_a_file_that_turns_bad_keeps_the_last_good_results_until_it_is_back(study):
    before, path = results(study), study.root / "raw/H001/visit1/left.gt3x"
    good = path.read_bytes()
    path.write_bytes(bytes(5000))
    study.publish()
    status, message = study.status()["H001/visit1"]
    assert status == "failed"
    assert message.endswith("Its last good results are kept.")
    assert_same_tables(results(study), before)
    path.write_bytes(good)
    assert study.publish() == {}
    assert study.failures == []


def test_with_the_raw_folder_gone_nothing_is_lost_and_new_settings_still_apply(study):
    before = results(study)
    shutil.rmtree(study.root / "raw")
    assert study.publish() == {}
    assert_same_tables(results(study), before)
    assert study.status()["S001/week01"][0] == "missing"
    assert "Not found: raw/S001/week01/left.gt3x" in study.status()["S001/week01"][1]
    study.append("study.toml", "\n[signal]\nmin_recorded_h = 1\n")
    study.publish()
    assert study.rows("SELECT count(*) FROM quality_checks WHERE check_name = 'hours_recorded' AND NOT passed") == [
        (3,)
    ]


def test_a_visit_keeps_its_sites_time_zone_while_its_files_are_gone(study):
    (study.root / "visits.csv").unlink()
    study.append("study.toml", '[[recordings]]\ntimezone = "America/Chicago"\n')
    study.publish()
    before = results(study)
    shutil.rmtree(study.root / "raw")
    assert study.publish() == {}
    assert study.rows("SELECT DISTINCT timezone FROM visits") == [("America/Chicago",)]
    assert_same_tables(results(study), before)


def test_one_vanished_file_is_kept_until_the_user_says_otherwise(study):
    wrists = "SELECT count(DISTINCT wrist) FROM raw_samples WHERE subject_id = 'H001'"
    (study.root / "raw/H001/visit1/left.gt3x").unlink()
    study.publish()
    assert study.status()["H001/visit1"][0] == "missing"
    assert study.rows(wrists) == [(2,)]
    study.publish(afresh=[VisitKey("H001", "visit1")])
    assert study.rows(wrists) == [(1,)]


def test_a_renamed_file_is_not_missing(study):
    folder = study.root / "raw/H001/visit1"
    (folder / "left.gt3x").rename(folder / "left_new.gt3x")
    study.publish()
    assert study.status()["H001/visit1"][0] == "ok"
    assert ("raw/H001/visit1/left_new.gt3x",) in study.rows("SELECT source_path FROM recordings")


def test_a_recording_moved_to_another_subject_counts_only_there(study):
    (study.root / "raw/H001/visit1").rename(study.root / "raw/H002/visit2")
    study.publish()
    assert holders(study, "H001") == {"subjects", "visits"}
    assert study.status()["H002/visit2"][0] == "ok"
    shutil.rmtree(study.root / "raw")
    study.publish()
    assert "H001/visit1" not in study.status()


def test_a_moved_file_does_not_count_twice_while_its_old_visit_cannot_be_recomputed(study):
    (study.root / "raw/H002/visit2").mkdir()
    (study.root / "raw/H001/visit1/left.gt3x").rename(study.root / "raw/H002/visit2/left.gt3x")
    (study.root / "raw/H001/visit1/right.gt3x").unlink()
    for _ in range(2):
        study.publish()
        assert study.rows("SELECT count(*) FROM recordings WHERE subject_id = 'H001'") == [(0,)]
        assert study.status()["H001/visit1"][0] == "missing"
        shutil.rmtree(study.root / "raw", ignore_errors=True)


def test_an_excluded_visit_is_in_no_result_and_comes_back_without_work(study):
    before = study.tables()
    (study.root / "exclusions.csv").write_text("subject_id,visit_id,wrist,reason\nH001,,,withdrew\n")
    assert list(study.publish()) == ["cohort"]
    assert study.status()["H001/visit1"] == ("excluded", "withdrew")
    assert holders(study, "H001") == {"subjects", "visits", "visit_status"}
    (study.root / "exclusions.csv").unlink()
    assert list(study.publish()) == ["cohort"]
    assert_same_tables(study.tables(), before)


def test_an_excluded_wrist_is_in_no_result(study):
    (study.root / "exclusions.csv").write_text("subject_id,visit_id,wrist,reason\nH001,visit1,left,strap broke\n")
    assert list(study.publish()) == ["cohort"]
    for table in ("raw_samples", "recordings", "calibration"):
        assert study.rows(f"SELECT DISTINCT wrist FROM {table} WHERE subject_id = 'H001'") == [("right",)]
    assert study.rows("SELECT count(use_ratio) FROM arm_use_summary WHERE subject_id = 'H001'") == [(0,)]


def test_excluding_a_wrist_gets_a_visit_past_its_bad_file(study):
    (study.root / "raw/H001/visit1/left.gt3x").write_bytes(bytes(5000))
    (study.root / "exclusions.csv").write_text("subject_id,visit_id,wrist,reason\nH001,visit1,left,device died\n")
    study.publish()
    assert study.failures == []
    assert study.rows("SELECT wrist FROM recordings WHERE subject_id = 'H001'") == [("right",)]


def test_a_bad_row_costs_its_visit_and_no_stored_result(study):
    study.edit("subjects.csv", "H002,healthy,control", "H002,healthy,contrl")
    study.publish()
    assert [status for status, _ in study.status().values()] == ["ok", "failed", "ok"]
    study.edit("subjects.csv", "contrl", "control")
    assert list(study.publish()) == ["cohort"]


def test_a_visit_whose_worker_died_is_tried_again_by_the_next_refresh(study):
    class Dying(NoWorkers):
        def run(self, function, tasks):
            for task, result in super().run(function, tasks):
                yield task, Died() if isinstance(task, VisitWork) else result

    shutil.copytree(study.root / "raw/H001/visit1", study.root / "raw/H001/visit2")
    study.publish(Dying())
    assert "worker died" in study.status()["H001/visit2"][1]
    assert "H001/visit2" in study.publish()
    assert study.failures == []


@pytest.mark.parametrize(("position", "table"), [(0, "visit_status"), (-1, "method_status")])
def test_a_fault_in_one_method_is_named_and_the_rest_is_published(study, monkeypatch, position, table):
    def broken(data, settings):
        raise ZeroDivisionError("by design")

    def with_fault(method):
        stages = list(method.stages)
        if method.name == "arm_use":
            stages[position] = replace(stages[position], function=broken, version=99)
        return replace(method, stages=tuple(stages))

    methods = tuple(map(with_fault, catalog.methods()))
    monkeypatch.setattr(catalog, "methods", lambda: methods)
    study.publish()
    assert "ZeroDivisionError: by design" in study.rows(f"SELECT message FROM {table} WHERE status = 'failed'")[0][0]
    assert study.rows("SELECT count(use_ratio) FROM arm_use_summary") == [(0,)]
    assert study.rows("SELECT count(*) FROM recordings") == [(6,)]
