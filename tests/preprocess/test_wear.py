from dataclasses import replace
from datetime import date

import pytest

from tests.preprocess.wrists import MINUTE, at, cleaned, periods, wrist
from tests.signals import VISIT
from tests.studies import tiny_study
from wearable_assets import catalog
from wearable_assets.engine.frozen import features_of
from wearable_assets.engine.project import stages_of
from wearable_assets.preprocess.settings import SignalSettings, WearSettings
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.preprocess.stages import VISIT_CHECKING, WEAR_COUNTING
from wearable_assets.stages.inputs import VisitData
from wearable_assets.study.settings import settings_from
from wearable_assets.study.visit import ExcludedStretch


def excluding(*stretches):
    return replace(VISIT, excluded_stretches=tuple(ExcludedStretch(*each, "in a sling") for each in stretches))


def test_an_excluded_stretch_counts_nowhere():
    left = wrist(("fidgeting", 90))
    left.xyz[30 * MINUTE : 70 * MINUTE] *= 1.1
    outcome = cleaned(left, wrist(("fidgeting", 90), seed=1), visit=excluding(("left", at(30), at(70))))
    assert (periods(outcome), periods(outcome, "right")) == ([(30, 70, "excluded", True)], [])
    assert outcome["wear_summary"]["wear_h"].to_list() == pytest.approx([50 / 60, 1.5])
    assert outcome["calibration"]["still_windows"].to_list() == [50 * 6, 90 * 6]
    assert sum(map(len, wrist_signals(VisitData(VISIT, outcome.tables))["left"].raw())) == 50 * MINUTE
    outcome.run(VISIT_CHECKING, VisitData(VISIT, outcome.tables), SignalSettings())
    assert outcome["signal_checks"]["passed"].all()
    assert outcome.warnings == []


def test_a_stretch_cannot_be_placed_without_a_clock():
    outcome = cleaned(wrist(("busy", 5)), visit=excluding((None, at(1), None)), clock_known=False)
    assert "no clock" in outcome.warnings[0]
    assert outcome["wear_days"].is_empty()
    assert outcome["wear_summary"]["wear_h"].item() == pytest.approx(5 / 60, abs=1e-6)


def test_days_are_local_and_one_without_samples_has_its_row():
    samples = wrist(("busy", 180))  # from 22:00 in Auckland
    samples.time_us[150 * MINUTE :] += 48 * 3600 * 10**6
    visit = replace(VISIT, timezone="Pacific/Auckland")
    outcome = cleaned(samples)
    outcome.run(WEAR_COUNTING, VisitData(visit, outcome.tables), WearSettings(min_hours_per_day=2, min_valid_days=2))
    expected = [(date(2024, 3, day), hours, hours >= 2) for day, hours in ((4, 2), (5, 0.5), (6, 0), (7, 0.5))]
    assert outcome["wear_days"].drop("wrist").rows() == expected
    assert outcome["wear_summary"].rows() == [("left", 3, 1, False)]
    assert "on 1 of the 2 days" in outcome.warnings[0]


def test_no_model_depends_on_the_rule_of_wear():
    stages = stages_of(settings_from({name: {} for name in catalog.sections()}, catalog.sections(), "test"))
    names = [name for method in catalog.methods() for name in features_of(stages, method.name).settings]
    assert {name.split(".")[0] for name in names} & {"signal", "wear"} == {"signal"}


@pytest.mark.slow
def test_a_new_rule_or_an_exclusion_computes_just_what_it_changes(tmp_path):
    study = tiny_study(tmp_path, controls=1, patients=0)
    study.publish()
    study.append("study.toml", "\n[wear]\nmin_valid_days = 1\n")
    assert study.publish()["H001/visit1"] == ["wear_days"]
    assert study.status()["H001/visit1"][0] == "warning"
    (tmp_path / "exclusions.csv").write_text("subject_id,visit_id,start_time\nH001,visit1,2001-01-01 00:00\n")
    next(study.output.glob("visits/*/manifest.json")).write_text("damaged")  # its device_reports has no rows
    assert "raw_samples" not in study.publish()["H001/visit1"]
    assert study.failures == []
    assert study.rows("SELECT wear_h, valid FROM wear_summary") == [(0, False)] * 2
    assert study.rows("SELECT count(*) FROM activity_counts") == [(0,)]
