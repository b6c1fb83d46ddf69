import re
from datetime import UTC, datetime

import pytest

from tests.cli.in_process import wearable
from tests.readers.devices import signal
from tests.studies import Study
from tests.study.folders import write
from wearable_assets.cli import file_checks
from wearable_assets.simulate.files.actilife import write_actilife_csv
from wearable_assets.simulate.files.gt3x import write_gt3x

SUBJECTS = "subject_id,condition\nS1,stroke\nS2,control\n"
COUNTS = "--- Data File Created By ActiGraph ---\nEpoch Period (hh:mm:ss) 00:01:00\n" + "-" * 50 + "\n220,68,152\n"


def record(root, name, utc_offset_s=0, seed=0):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    write_gt3x(root / name, [signal(20, 30, seed=seed)], 30, utc_offset_s)
    return root / name


def snapshot(root):
    return {path: path.stat().st_mtime_ns for path in (root, *root.rglob("*"))}


def lines_of(out, label):
    return [line.removeprefix(f"{label}: ") for line in out.splitlines() if line.startswith(f"{label}: ")]


def test_a_new_study_passes_its_check_and_is_never_overwritten(capsys, tmp_path):
    status, out, _ = wearable(capsys, "init", tmp_path / "new")
    assert (status, out.count("Wrote"), f"wearable check {tmp_path / 'new'}" in out) == (0, 8, True)
    write(tmp_path / "new", {"subjects.csv": SUBJECTS})
    record(tmp_path / "new", "raw/S1/a/left.gt3x")
    before = snapshot(tmp_path)
    summary = "Checked 2 subjects, 1 visit and 1 file: 0 problems, 0 warnings, 0 unmatched files.\n"
    assert wearable(capsys, "check", tmp_path / "new") == (0, summary, "")
    status, _, err = wearable(capsys, "init", tmp_path / "new")
    assert (status, "nothing was changed" in err) == (2, True)
    assert snapshot(tmp_path) == before


def test_every_problem_is_listed_at_once_and_nothing_is_written(capsys, tmp_path):
    table = "x,y,z\n" + "0,0.6,0.8\n" * 50
    files = {
        "study.toml": 'nmae = "x"\n[recordings.table]\nsample_rate_hz = 30\n[stroke_alarm]\nfolds = 1\n',
        "subjects.csv": SUBJECTS + "S3,stoke\n",
        "visits.csv": "subject_id,visit_id,arat\nS1,a,66\nS9,a,1\n",
        "exclusions.csv": "subject_id,visit_id,wrist,reason\nS2,z,left,broken\n",
        "sql/mine.sql": "SELECT FROM WHERE",
        "raw/S1/a/left.gt3x": "",
        "raw/S1/a/right.csv": COUNTS,
        "raw/S1/b/left.csv": table.replace("0.6,0.8", "5.9,7.8"),
        "raw/S2/a/left.csv": table,
        "raw/S2/z/left.gt3x": "",
        "raw/S7/a/left.gt3x": "",
    }
    write(tmp_path, files)
    record(tmp_path, "raw/S2/a/right.gt3x")
    before = snapshot(tmp_path)
    status, out, err = wearable(capsys, "check", tmp_path)
    expected = [
        'study.toml: nmae .* "name"',
        "study.toml: stroke_alarm.folds is 1",
        "subjects.csv, row 4: .*stoke",
        "visits.csv, row 2: arat is 66",
        "visits.csv, row 3: .*S9",
        ".*mine.sql",
        "raw/S1/a/left.gt3x: the file is empty",
        "raw/S1/a/right.csv: .*counts",
        'raw/S1/b/left.csv: .*units = "m/s2"',
        "raw/S2/a/left.csv: it has no clock, but the other wrist has one",
    ]
    problems = lines_of(out, "Problem")
    assert [sum(bool(re.match(pattern, line)) for line in problems) for pattern in expected] == [1] * len(problems)
    assert [line.split(":")[0] for line in lines_of(out, "Unmatched")] == ["raw/S7/a/left.gt3x"]
    assert (status, err, snapshot(tmp_path)) == (2, "", before)


def test_warnings_and_side_files_are_listed_but_are_no_problems(capsys, tmp_path):
    write(tmp_path, {"subjects.csv": SUBJECTS, "raw/S1/a/left60sec.csv": COUNTS, "raw/S1/a/left.agd": ""})
    for name in ("raw/S1/a/left.gt3x", "raw/S2/a/left.gt3x"):
        record(tmp_path, name, -5 * 3600)
    cut = record(tmp_path, "raw/S1/a/right.gt3x", -5 * 3600)
    cut.write_bytes(cut.read_bytes()[:2000])
    status, out, _ = wearable(capsys, "check", tmp_path)
    lost, zone = lines_of(out, "Warning")
    assert lost.startswith("raw/S1/a/right.gt3x: The file is cut short")
    assert zone.startswith(
        "raw/S1/a/left.gt3x and 1 more: started at UTC-05:00, but days and nights will be those of UTC"
    )
    assert (status, len(lines_of(out, "Unmatched"))) == (0, 2)
    write(tmp_path, {"study.toml": 'timezone = "America/Chicago"'})
    assert lines_of(wearable(capsys, "check", tmp_path).out, "Warning") == [lost]


@pytest.mark.parametrize(
    ("files", "causes"),
    [
        ({}, ["is not a folder"]),
        (
            {"study.toml": "[recovery]\nx = 1\n", "subjects.csv": "subject_id\nS1\n"},
            ["recovery.x", "no column condition"],
        ),
        ({"study.toml": '[recordings]\npatern = "x"\n', "subjects.csv": SUBJECTS}, ["patern"]),
    ],
)
def test_what_keeps_the_study_from_being_read_is_an_error(capsys, tmp_path, files, causes):
    write(tmp_path / "study", files)
    status, out, err = wearable(capsys, "check", tmp_path / "study")
    assert (status, out) == (2, "")
    assert all(cause in line for cause, line in zip(causes, err.splitlines(), strict=True))


@pytest.mark.slow
def test_the_lang_preset_goes_from_a_download_to_a_warehouse(capsys, tmp_path):
    """Each recording has a minute at its start and another that begins 2 hours later, or 1.5 in the chronic study."""
    rows = {"PMC8442937_001,2,1,2,12,20": 60, "PMC5016233_010,0,1,1,30,NA": 5400, "PMC3905245_001,0,0,4,NA,NA": 7200}
    names = "SubIDName,TimePoint,Condition,AffectedSide,AffARATTotal,UEFuglMeyer"
    write(tmp_path, {"DemographicClinicalData_restricted.csv": "\n".join([names, *rows])})
    for row, later_s in rows.items():
        for seed, side in enumerate(("LUE", "RUE"), later_s):
            stem = "Data/{}_TimePoint{}_{side}".format(*row.split(","), side=side)
            write(tmp_path, {f"{stem}_1Hz.csv": COUNTS})
            minutes = [signal(60, 30, after_s, seed) for after_s in (0, later_s)]
            write_actilife_csv(tmp_path / f"{stem}_30Hz.csv", minutes, 30, -5 * 3600)

    assert wearable(capsys, "init", tmp_path, "--preset", "lang-harmonized").status == 0
    summary = "Checked 3 subjects, 3 visits and 6 files: 0 problems, 0 warnings, 0 unmatched files.\n"
    assert wearable(capsys, "check", tmp_path) == (0, summary, "")
    study = Study(tmp_path)
    study.edit("study.toml", "# settle_s = 60.0", "settle_s = 0")
    study.refresh()

    assert study.failures == []
    start_s = datetime(2024, 3, 30, 22, tzinfo=UTC).timestamp()
    assert study.rows(
        "SELECT cohort, condition, affected_side, week, arat, count(*), min(samples), min(epoch(r.start_time)) - ? "
        "FROM recordings r JOIN subjects USING (subject_id) JOIN visits USING (subject_id, visit_id) "
        "GROUP BY ALL ORDER BY cohort",
        start_s,
    ) == [
        ("chronic", "stroke", "left", 0, 30, 2, 1800, 5400),
        ("healthy", "control", None, 0, None, 2, 1800, 7200),
        ("subacute", "stroke", "right", 2, 12, 2, 3600, 0),
    ]
    assert study.rows("SELECT count(*) FROM arm_use_summary") == [(3,)]


def stamped_tables(root, days):
    """A subject for each day, with a small table that begins on it."""
    rows = "".join(f"{{0}} 10:00:{row / 20:05.2f},0.{row % 7},0.6,0.8\n" for row in range(40))
    files = {f"raw/S{number}/a/left.csv": "time,x,y,z\n" + rows.format(day) for number, day in enumerate(days)}
    write(root, files | {"subjects.csv": "subject_id,condition\n" + "".join(f"S{n},tia\n" for n in range(len(days)))})


def test_a_recording_from_the_future_or_from_before_its_device_gets_a_warning(capsys, tmp_path):
    stamped_tables(tmp_path, ["2099-01-01", "2000-01-01", "2005-06-01"])
    old = tmp_path / "raw/S2/b/left.csv"
    old.parent.mkdir()
    write_actilife_csv(old, [signal(20, 30)], 30, 0)
    old.write_text(old.read_text().replace("2024", "2005"))
    status, out, _ = wearable(capsys, "check", tmp_path)
    assert status == 0
    assert [line.split(". ")[0] for line in lines_of(out, "Warning")] == [
        "raw/S0/a/left.csv: It begins on 2099-01-01, which is in the future",
        "raw/S1/a/left.csv: It begins on 2000-01-01, before such a device existed",
        "raw/S2/b/left.csv: It begins on 2005-03-30, before such a device existed",
    ]


@pytest.mark.parametrize("files_worth_workers", [1000, pytest.param(1, marks=pytest.mark.slow)])
def test_many_files_show_progress_and_are_listed_in_order(capsys, tmp_path, monkeypatch, files_worth_workers):
    monkeypatch.setattr(file_checks, "FILES_WORTH_PROGRESS", 3)
    monkeypatch.setattr(file_checks, "FILES_WORTH_WORKERS", files_worth_workers)
    stamped_tables(tmp_path, ["2099-01-01"] * 4)
    _, out, err = wearable(capsys, "check", tmp_path)
    assert "Checking visits: 4 of 4" in err
    assert [line.split("/")[1] for line in lines_of(out, "Warning")] == ["S0", "S1", "S2", "S3"]
