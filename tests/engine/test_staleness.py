"""What a change to the study recomputes, and what it leaves alone."""

import os
import shutil
import threading
import time
from dataclasses import replace

import pytest

from tests.readers.other_devices import E4_FILES
from tests.studies import Study, assert_same_tables
from wearable_assets import catalog
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.refresh import Options, plan_for
from wearable_assets.store import hashes
from wearable_assets.study.visit import VisitKey


def reasons(study):
    plan = plan_for(Project.load(study.root), Options(), remember=False)
    return {str(visit.key): visit.reason() for visit in plan.stale()}


def release(study):
    return study.rows("SELECT release_id FROM release")[0][0]


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])


def test_a_second_refresh_computes_nothing_and_opens_no_file(study, monkeypatch):
    before = release(study)
    monkeypatch.setattr(hashes, "sha256_of", lambda path: pytest.fail(f"{path} was read"))
    assert study.publish() == {}
    assert release(study) == before


def test_hashing_shows_its_progress_and_goes_on_where_it_was_stopped(study, monkeypatch):
    class StopsAtTheSecond(Progress):
        def begin(self, label, total):
            totals.append(total)

        def advance(self):
            done.append(None)
            if len(done) == 2:
                raise KeyboardInterrupt

    totals, done, project = [], [], Project.load(study.root)
    files = len(list(study.root.glob("raw/*/*/*")))
    (project.output.root / "hashes.json").unlink()
    monkeypatch.setattr(hashes, "SAVE_EVERY_S", 0)
    with pytest.raises(KeyboardInterrupt):
        plan_for(project, Options(), StopsAtTheSecond(), remember=True)
    assert not plan_for(project, Options(), StopsAtTheSecond(), remember=True).stale()
    assert totals == [files, files - 2]
    assert len(done) == files


def test_a_file_that_was_only_touched_is_not_computed_again(study):
    os.utime(study.root / "raw/H001/visit1/left.gt3x", (1e9, 1e9))
    assert study.publish() == {}


def test_a_changed_file_recomputes_its_visit_and_the_cohort_only(study):
    cut(study.root / "raw/H002/visit1/left.gt3x", 0.9)
    assert reasons(study) == {"H002/visit1": "raw/H002/visit1/left.gt3x changed"}
    assert study.publish().keys() == {"H002/visit1", "cohort"}
    assert study.status()["H002/visit1"][0] == "warning"
    assert ("recordings", "H002/visit1", "changed") in study.rows("SELECT kind, name, change FROM release_changes")


def test_an_e4s_temperature_file_that_arrives_later_is_read(study):
    shutil.rmtree(folder := study.root / "raw/H002/visit1")
    folder.mkdir()
    (folder / "left_ACC.csv").write_text(E4_FILES["ACC.csv"])
    temperatures = "SELECT DISTINCT temperature_c FROM raw_samples WHERE subject_id = 'H002'"
    (study.root / "visits.csv").unlink()
    study.publish(afresh=[VisitKey("H002", "visit1")])
    assert study.rows(temperatures) == [(None,)]
    (folder / "left_TEMP.csv").write_text(E4_FILES["TEMP.csv"])
    study.publish()
    assert study.rows(temperatures) == [(31.5,)]


def test_a_change_that_keeps_size_and_date_is_seen(study):
    path = study.root / "raw/H002/visit1/left.gt3x"
    status, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 0xFF
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert list(reasons(study)) == ["H002/visit1"]


def test_a_new_visit_is_the_only_one_computed(study):
    shutil.copytree(study.root / "raw/H001/visit1", study.root / "raw/H001/visit2")
    assert reasons(study) == {"H001/visit2": "new"}
    assert study.publish().keys() == {"H001/visit2", "cohort"}
    assert "H001/visit1" in study.status()["H001/visit2"][1]  # the same recording twice is named


def test_a_corrected_side_turns_the_ratio_over_and_reads_no_sample(study):
    ratio = "SELECT magnitude_ratio FROM arm_use_summary WHERE subject_id = 'S001'"
    [(before,)] = study.rows(ratio)
    study.edit("subjects.csv", "stroke,left", "stroke,right")
    assert list(study.publish()) == ["cohort"]
    assert study.rows(ratio)[0][0] == pytest.approx(1 / before)


def test_a_corrected_score_reaches_the_marts_and_reads_no_sample(study):
    [(arat,)] = study.rows("SELECT arat FROM visits WHERE subject_id = 'S001'")
    study.edit("visits.csv", f",1,{arat:.0f},", ",1,56,")
    assert list(study.publish()) == ["cohort"]
    assert study.rows("SELECT arat FROM visit_results WHERE subject_id = 'S001'") == [(56,)]


def test_a_setting_recomputes_only_the_stages_that_declare_it(study):
    study.append("study.toml", "\n[signal]\nmin_recorded_h = 1\n")
    steps = study.publish()
    assert steps["H001/visit1"] == ["signal_checks"]
    assert steps["cohort"] == ["quality_checks"]
    assert {status for status, _ in study.status().values()} == {"warning"}


def test_a_new_version_of_a_stage_recomputes_it_and_what_reads_it(study, monkeypatch):
    signal, *methods = catalog.with_signal()
    first, second, *rest = signal.stages
    newer = replace(signal, stages=(first, replace(second, version=second.version + 1), *rest))
    monkeypatch.setattr(catalog, "with_signal", lambda: (newer, *methods))
    steps = study.publish()["H001/visit1"]
    assert first.name not in steps
    assert steps[0] == second.name
    assert len(steps) > 2


def test_a_method_that_is_turned_off_leaves_its_tables_empty(study):
    study.edit("study.toml", "[arm_use]", "")
    assert study.publish() == {}
    assert study.rows("SELECT count(*) FROM arm_use_summary") == [(0,)]
    assert study.rows("SELECT status FROM method_status WHERE method = 'arm_use'") == [("skipped",)]


@pytest.mark.parametrize("name", ["elsewhere", "O'Brien [2]* a=b"])
def test_a_moved_study_needs_no_recomputing_and_its_samples_can_be_queried(study, name):
    before = study.tables()
    moved = Study(shutil.move(study.root, study.root.with_name(name)))
    assert moved.publish() == {}
    assert_same_tables(moved.tables(), before)
    assert len(before["raw_samples"]) == 3 * 2 * round(0.3 * 3600 * 30)


def test_a_lost_partition_file_is_computed_again(study):
    before = study.tables()
    next(study.output.glob("visits/H001*/calibration-*")).unlink()
    assert "raw_samples" not in study.publish()["H001/visit1"]
    assert_same_tables(study.tables(), before)


def test_a_file_that_is_still_being_copied_waits(study):
    study.edit("study.toml", "settle_s = 0", "settle_s = 0.5")
    path = study.root / "raw/H001/visit2/left.gt3x"
    path.parent.mkdir()
    path.touch()
    data, copied = (study.root / "raw/H001/visit1/left.gt3x").read_bytes(), threading.Event()

    def trickle():
        while not copied.is_set():
            path.write_bytes(data[: path.stat().st_size + 1])
            time.sleep(0.01)
        path.write_bytes(data)

    copier = threading.Thread(target=trickle)
    copier.start()
    try:
        assert "H001/visit2" not in study.publish(unattended=True)
    finally:
        copied.set()
        copier.join()
    assert study.status()["H001/visit2"] == ("missing", "Still being copied: raw/H001/visit2/left.gt3x.")
    assert "H001/visit2" in study.publish(unattended=True)
