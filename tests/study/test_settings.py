import json

import pytest

from tests.study.folders import SECTIONS, write
from wearable_assets.errors import InputError
from wearable_assets.study.settings import key_prefix_for, load_settings

TOML = (
    'name = "Zürich"\ntimezone = "Europe/Zurich"\n[tables.visits]\npath = "new/table.csv"\n[recovery]\ntest = ["b"]\n'
)


def settings(root, toml):
    write(root, {"study.toml": toml})
    return load_settings(root, SECTIONS)


def test_without_a_file_everything_has_its_default_and_no_method_runs(tmp_path):
    found = load_settings(tmp_path, SECTIONS)
    assert (found.name, found.timezone, list(found.sections)) == (tmp_path.name, "UTC", ["signal"])
    assert (found.refresh.schedule, found.refresh.settle_s, found.refresh.workers) == ("0 2 * * *", 60, None)
    assert [entry.pattern for entry in found.recordings] == ["raw/{subject}/{visit}/{wrist}*"]


@pytest.mark.parametrize(
    "saved",
    [
        TOML.encode("utf-8-sig"),
        TOML.encode("utf-16"),
        TOML.encode("utf-16-le"),
        TOML.encode("cp1252"),
        TOML.replace("\n", "\r\n"),
        TOML.replace("\n", "\r"),
        TOML.replace(" = ", "\u00a0= "),
        TOML.replace("ü", "u\u0308"),
        TOML.replace('"Zürich"', "“Zürich”").replace('"b"', "‘b’"),
        TOML.replace('"Zürich"', '"Zürich” # it’s “so”').replace('["b"]', '[“b"]'),
        TOML.replace("new/table", "new\\table"),
        TOML.replace("new/table", "new\\\\table"),
        TOML.replace('"new/table.csv"', "'new\\table.csv'"),
        TOML.replace('["b"]', '"b"'),
    ],
)
def test_the_file_is_read_however_an_editor_saved_it(tmp_path, saved):
    found = settings(tmp_path, saved)
    assert (found.name, found.tables.visits.path, found.sections["recovery"].test) == (
        "Zürich",
        "new/table.csv",
        ("b",),
    )


def test_curly_quotes_inside_a_string_stay(tmp_path):
    assert settings(tmp_path, 'name = "St Mary’s “Ward”"').name == "St Mary’s “Ward”"


def test_all_faults_are_listed_with_the_nearest_key(tmp_path):
    toml = """timzone = "UTC"
        [recovry]
        [recordings]
        pattern = "raw/{subjct}/{visit}/{wrist}*"
        table = { unit = "g" }
        [refresh]
        schedule = "0 25 * * *"
        workers = true
        [recovery]
        cutoff_hz = -1
        cutof_hz = 3
        timezone = "UTC"
    """
    with pytest.raises(InputError) as error:
        settings(tmp_path, toml)
    expected = ['mean "timezone"', 'mean "recovery"', 'mean "{subject}"', 'mean "units"', "not cron", "refresh.workers"]
    expected += ["cutoff_hz is -1", 'mean "cutoff_hz"', "to the top of the file"]
    assert [part for part in expected if part not in str(error.value)] == []
    assert len(str(error.value).splitlines()) == len(expected)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("\ntimezone = Europe/London", "line 2.*double quotes"),
        ("[recovery]\ncutoff_hz = 1,5", "line 2.*with a point"),
        ("simulated = True", "lower case"),
        ("\nname = “Ward", "line 2.*straight"),
        ("name =", "line 1.*Give it a value"),
        ('timezone = "Europe/Londn"', 'mean "Europe/London"'),
        ('key_prefix = "my study"', "letters, digits"),
        ('[recovery]\ntrain = "a"\ntest = "a"', "both train and test"),
        ('[tables.visits]\ncolumns = { arrat = "x" }', 'mean "arat"'),
        ('[tables.visits]\nencoding = "base64"', "not an encoding"),
        ('[recordings]\npattern = "{subject}/{wrist}.csv"', "needs either {visit}"),
        ("recovery = 3", r"Write \[recovery\]"),
    ],
)
def test_a_fault_names_its_place_and_remedy(tmp_path, toml, message):
    with pytest.raises(InputError, match=message):
        settings(tmp_path, toml)


def test_notepads_txt_extension_does_not_turn_the_settings_off(tmp_path):
    write(tmp_path, {"study.toml.txt": TOML})
    with pytest.raises(InputError, match="Rename it"):
        load_settings(tmp_path, SECTIONS)


def test_the_json_has_defaults_too(tmp_path):
    values = json.loads(settings(tmp_path, TOML).as_json())
    assert (values["recovery"]["cutoff_hz"], values["key_prefix"], values["signal"]) == (8, "zurich", {})


def test_key_prefixes_are_dagster_names_and_differ():
    names = ["Ward study", "2024 pilot", "class", "Output"]
    assert list(map(key_prefix_for, names)) == ["ward_study", "study_2024_pilot", "study_class", "study_output"]
    assert key_prefix_for("卒中 1") != key_prefix_for("脑卒 1")
    assert key_prefix_for("卒中").isidentifier()
    assert key_prefix_for("卒中").isascii()
