import re

import pytest

from tests.study.folders import SECTIONS, write
from wearable_assets import catalog
from wearable_assets.errors import InputError
from wearable_assets.study.load import load_study
from wearable_assets.study.settings import load_settings
from wearable_assets.study.template import init_study


def test_a_new_study_loads_with_every_method_on(tmp_path):
    folder = tmp_path / 'Ward "7"'
    init_study(folder, catalog.sections())
    study = load_study(folder, catalog.sections())
    assert (study.settings.name, list(study.settings.sections)) == ('Ward "7"', list(catalog.sections()))
    assert (study.subjects.height, study.problems, study.unmatched) == (0, (), ())


def test_the_commented_values_are_the_defaults(tmp_path):
    init_study(tmp_path, catalog.sections())
    before = load_settings(tmp_path, catalog.sections()).as_json()
    text = re.sub(
        r"(?s)# \[(recordings.table|scales.NAME)\].*?\n\n", "", (tmp_path / "study.toml").read_text(encoding="utf-8")
    )
    uncommented, count = re.subn(r"(?m)^# (\w+ = (?!\.\.\.))", r"\1", text)
    write(tmp_path, {"study.toml": uncommented})
    assert count > 10
    assert load_settings(tmp_path, catalog.sections()).as_json() == before


def test_nothing_is_overwritten(tmp_path):
    write(tmp_path, {"subjects.csv": "mine", "Visits.xlsx": "mine"})
    written = init_study(tmp_path, SECTIONS)
    assert [path.stem for path in written] == [
        "study",
        "arm_scores",
        "recordings",
        "exclusions",
        "corrections",
        "sleep_diary",
    ]
    assert (tmp_path / "subjects.csv").read_text() == "mine"
    with pytest.raises(InputError, match="nothing was changed"):
        init_study(tmp_path, SECTIONS)


def test_an_unknown_preset_writes_nothing(tmp_path):
    with pytest.raises(InputError, match='Did you mean "lang-harmonized"'):
        init_study(tmp_path, SECTIONS, "lang-harmonised")
    assert list(tmp_path.iterdir()) == []


def test_the_lang_preset_reads_the_harmonized_layout(tmp_path):
    table = """SubIDName,TimePoint,Condition,AffectedSide,AffARATTotal,UEFuglMeyer,Race
        PMC8442937_001,2,1,2,12,20,x
        PMC8442937_001,24,1,2,45,55,x
        PMC5016233_010,0,1,1,30,NA,x
        PMC3905245_001,0,0,4,NA,NA,x
        PMC1234567_001,0,5,3,NA,NA,x
    """
    visits = ["PMC8442937_001_TimePoint2", "PMC8442937_001_TimePoint24", "PMC5016233_010_TimePoint0"]
    visits += ["PMC3905245_001_TimePoint0"]
    names = [f"download/{v}_{side}_{rate}.csv" for v in visits for side in ("LUE", "RUE") for rate in ("30Hz", "1Hz")]
    write(tmp_path, {"DemographicClinicalData_restricted.csv": table} | dict.fromkeys(names, ""))
    init_study(tmp_path, SECTIONS, "lang-harmonized")
    study = load_study(tmp_path, SECTIONS)
    assert (study.problems, study.unmatched) == ((), ())
    assert study.subjects.select("subject_id", "cohort", "condition", "affected_side").rows() == [
        ("PMC3905245_001", "healthy", "control", None),
        ("PMC5016233_010", "chronic", "stroke", "left"),
        ("PMC8442937_001", "subacute", "stroke", "right"),
    ]
    assert study.visits.select("week", "arat", "fma_ue").rows()[1:] == [(0, 30, None), (2, 12, 20), (24, 45, 55)]
    files = [[(file.wrist, file.skip_first_s) for file in visit.files] for visit in study.recorded.values()]
    assert files == [[("left", skip_s), ("right", skip_s)] for skip_s in (7200, 5400, 0, 0)]
    assert study.settings.sections["recovery"].test == ("chronic",)
