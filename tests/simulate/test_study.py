import tomllib
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

import numpy as np
import pytest

from wearable_assets.errors import InputError
from wearable_assets.readers.detect import open_recording
from wearable_assets.samples import US_PER_S, concatenate
from wearable_assets.simulate.ledger import LEDGER_NAME
from wearable_assets.simulate.plan import ArmScore, FileFormat, SimulatedVisit, StudyPlan, SubjectPlan
from wearable_assets.simulate.study import write_study
from wearable_assets.simulate.wearer import Person, SeverityChange, Spell, Wearing, wrist_samples
from wearable_assets.study.load import load_study

PERSON = Person(affected_side="left")
WEARING = Wearing(datetime(2024, 7, 1, 9), hours=0.1, timezone="America/Chicago")


def plan_of(*visits, subject_id="007"):
    return StudyPlan((SubjectPlan(subject_id, PERSON, visits or (SimulatedVisit("v1", WEARING),), "stroke"),))


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER_NAME]
    return {path.relative_to(folder).as_posix(): path for path in paths}


def contents(folder):
    return {name: path.read_bytes() for name, path in files_in(folder).items()}


def stamps(folder):
    return {name: (path.stat().st_ino, path.stat().st_mtime_ns) for name, path in files_in(folder).items()}


@pytest.mark.parametrize("files_per_wrist", [1, 3])
@pytest.mark.parametrize("file_format", get_args(FileFormat))
def test_every_format_reads_back_as_the_signal(tmp_path, file_format, files_per_wrist):
    wearing = replace(WEARING, sample_rate_hz=50, gaps=(Spell(1 / 60, 1.5 / 60),))
    write_study(tmp_path, plan_of(SimulatedVisit("v1", wearing, ("left",), file_format, files_per_wrist)))
    study = load_study(tmp_path, {})
    assert study.problems == study.unmatched == ()
    (visit,) = study.recorded.values()
    assert len(visit.files) == files_per_wrist

    recordings = [open_recording(file.path, file.layout) for file in visit.files]
    read = concatenate([chunk for recording in recordings for chunk in recording.chunks()])
    made = concatenate(list(wrist_samples(PERSON, wearing, "left")))
    clock_ahead_us = 0 if recordings[0].clock == "utc" else -5 * 3600 * US_PER_S
    read = read[~read.filled]
    np.testing.assert_allclose(read.time_us - made.time_us, clock_ahead_us, rtol=0, atol=1000)
    np.testing.assert_allclose(read.xyz, made.xyz, atol=0.004)


def test_the_tables_read_back_as_planned(tmp_path):
    wearing = replace(WEARING, changes=(SeverityChange(0.05, 0.8),))
    visit = SimulatedVisit("v1", wearing, columns={"arat": 31, "note": 'a, "b"'}, arm_scores=(ArmScore(1.5, 3),))
    plan = plan_of(SimulatedVisit("baseline", columns={"gad7": 4}), visit, subject_id="O'Brien")
    write_study(tmp_path, replace(plan, name='The "ward" study'))
    study = load_study(tmp_path, {})
    assert study.problems == ()
    assert (study.settings.name, study.settings.simulated) == ('The "ward" study', True)
    assert study.subjects.select("subject_id", "affected_side").rows() == [("O'Brien", "left")]
    assert study.visits.select("has_recording", "timezone", "gad7", "arat", "note", "onset").rows() == [
        (False, "UTC", 4, None, None, None),
        (True, "America/Chicago", None, 31, 'a, "b"', datetime(2024, 7, 1, 14, 3, tzinfo=UTC)),
    ]
    assert study.arm_scores.select("time", "nihss_arm").rows() == [(datetime(2024, 7, 1, 15, 30, tzinfo=UTC), 3)]


def test_settings_are_written_as_given(tmp_path):
    settings = {"a": {"flag": False, "list": ["x", "é"], "table": {"k y": 1.5}}, "b": {}}
    write_study(tmp_path, replace(plan_of(), settings=settings))
    written = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    assert {name: written[name] for name in settings} == settings


def test_a_part_that_lies_in_a_gap_has_no_file(tmp_path):
    wearing = replace(WEARING, gaps=(Spell(2 / 60, 4 / 60),))
    write_study(tmp_path, plan_of(SimulatedVisit("v1", wearing, ("left",), files_per_wrist=3)))
    assert sorted(files_in(tmp_path / "raw/007/v1")) == ["left_1.gt3x", "left_3.gt3x"]


def test_the_same_plan_again_touches_nothing_not_even_an_edit(tmp_path):
    write_study(tmp_path, plan_of())
    (tmp_path / "study.toml").write_text("name = 'mine'")
    before, calls = stamps(tmp_path), []
    write_study(tmp_path, plan_of(), progress=lambda *counts: calls.append(counts))
    assert stamps(tmp_path) == before
    assert calls == [(0, 0)]


def test_a_changed_plan_gives_the_folder_of_a_fresh_one_and_keeps_what_it_can(tmp_path):
    kept, dropped, changed = (SimulatedVisit(name, WEARING) for name in ("kept", "dropped", "changed"))
    write_study(tmp_path / "old", plan_of(kept, dropped, changed))
    before = stamps(tmp_path / "old/raw/007/kept")
    plan = plan_of(kept, replace(changed, wearing=replace(WEARING, severity=0.5)), SimulatedVisit("new", WEARING))
    write_study(tmp_path / "old", plan)
    write_study(tmp_path / "fresh", plan)
    assert contents(tmp_path / "old") == contents(tmp_path / "fresh")
    assert stamps(tmp_path / "old/raw/007/kept") == before
    assert not (tmp_path / "old/raw/007/dropped").exists()


def test_someone_elses_folder_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text("simulated = true")
    with pytest.raises(InputError, match="not a simulated study"):
        write_study(tmp_path, plan_of())
    with pytest.raises(InputError, match="not a simulated study"):
        write_study(tmp_path / "study.toml", plan_of())
    with pytest.raises(InputError, match="cannot be written"):
        write_study(tmp_path / "study.toml" / "inside", plan_of())
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize("name", ["visits.csv", "raw/007/v1/left.gt3x", "raw/007/v2/left.gt3x"])
def test_a_file_that_the_user_changed_or_added_is_never_lost(tmp_path, name):
    write_study(tmp_path, plan_of())
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not as the simulator left it"):
        write_study(tmp_path, plan_of(SimulatedVisit("v2", WEARING)))
    assert contents(tmp_path) == before


def test_an_interrupted_run_is_taken_up_where_it_stopped(tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_study(tmp_path / "cut", plan_of(), progress=interrupt)
    assert list(files_in(tmp_path / "cut")) == ["raw/007/v1/left.gt3x"]
    calls = []
    write_study(tmp_path / "cut", plan_of(), progress=lambda *counts: calls.append(counts))
    write_study(tmp_path / "whole", plan_of())
    assert calls == [(0, 1), (1, 1)]
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


@pytest.mark.parametrize("subject_id", ["", "..", "a/b"])
def test_an_id_that_cannot_be_a_folder_is_refused(subject_id):
    with pytest.raises(ValueError, match="cannot name a folder"):
        plan_of(subject_id=subject_id)


def test_a_repeated_id_is_refused():
    with pytest.raises(ValueError, match="used 2 times"):
        plan_of(SimulatedVisit("v1"), SimulatedVisit("v1"))


@pytest.mark.slow
def test_two_workers_write_the_same_bytes_as_one(tmp_path):
    plan = plan_of(SimulatedVisit("v1", WEARING), SimulatedVisit("v2", WEARING, file_format="bin"))
    write_study(tmp_path / "one", plan)
    write_study(tmp_path / "two", plan, workers=2)
    assert len(contents(tmp_path / "one")) == 7
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
