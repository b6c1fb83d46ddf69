import shutil
import signal

import dagster as dg
import pytest

from tests.cli.in_process import wearable
from tests.listening import SECRET, inbox
from tests.pipeline.seeing import add_visit
from tests.processes.commands import SCRIPTS, running, wait_until
from wearable_assets import build_definitions

pytestmark = pytest.mark.slow
STOPPED = "Tiny: 1 new problem\nA refresh was killed or cancelled, or could not start."


@pytest.fixture
def heard(monkeypatch):
    with inbox() as server:
        monkeypatch.setenv("WEARABLE_NOTIFY", server.url)
        yield server


def deliver_rubbish(study, visit):
    (study.root / "raw" / visit).mkdir()
    (study.root / "raw" / visit / "left.gt3x").write_bytes(b"no recording")


def test_a_problem_is_told_once_by_whoever_meets_it_first_and_again_when_it_returns(blank, heard, capsys):
    study = blank.study
    deliver_rubbish(study, "H001/visit2")
    assert wearable(capsys, "refresh", study.root).status == 1
    assert not blank.refresh().success
    [message] = heard.messages
    assert message.startswith("Tiny: 1 new problem\nA visit failed.")
    assert "H001" not in message

    deliver_rubbish(study, "H002/visit2")
    study.append("study.toml", "\n[notify]\nname_subjects = true\n")
    blank.refresh()
    assert "H002/visit2" in heard.messages[1]
    assert "H001" not in heard.messages[1]

    shutil.rmtree(study.root / "raw/H001/visit2")
    blank.refresh()
    assert len(heard.messages) == 2
    deliver_rubbish(study, "H001/visit2")
    blank.refresh()
    assert "H001/visit2" in heard.messages[2]


def test_files_that_are_gone_and_settings_that_are_refused_are_told_without_names(blank, heard, capsys):
    study = blank.study
    shutil.rmtree(study.root / "raw")
    assert wearable(capsys, "refresh", study.root).status == 0
    study.append("study.toml", "\n[S001]\n")
    assert [wearable(capsys, "refresh", study.root).status for _ in range(2)] == [2, 2]
    assert [message.splitlines()[1] for message in heard.messages] == [
        "A visit's files can no longer be found (3 times).",
        "A refresh was refused, for a fault in the study's settings or files.",
    ]
    assert "001" not in "".join(heard.messages)


def test_a_notifier_that_is_down_fails_nothing_and_alone_gets_the_message_later(blank, heard, capsys, monkeypatch):
    study = blank.study
    shutil.rmtree(study.root / "raw/H001")
    with inbox() as down:
        down.status = 503
        monkeypatch.setenv("WEARABLE_NOTIFY", f"{down.url} nonsense://{SECRET} {heard.url}")
        result = wearable(capsys, "refresh", study.root)
        assert (result.status, len(down.messages), len(heard.messages)) == (0, 0, 1)
        assert "URL 1 of WEARABLE_NOTIFY did not take a message" in result.err
        assert "URL 2 of WEARABLE_NOTIFY is not one that Apprise knows" in result.err

        down.status = 200
        run = blank.refresh()
        assert run.success
        assert down.messages == heard.messages
        assert len(heard.messages) == 1
    assert SECRET not in result.out + result.err + blank.log(run)
    assert not [path for path in study.root.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_a_killed_command_is_told_of_at_once_and_not_again_by_the_next(blank, heard, capsys):
    study = blank.study
    add_visit(study, "H001/visit2")
    with running(SCRIPTS / "wearable", "refresh", study.root) as process:
        wait_until(lambda: list(study.output.glob("running/[!.]*")), every_s=0.02)
        process.send_signal(signal.SIGKILL)
        wait_until(lambda: heard.messages and (study.output / "notified.json").stat().st_size)
    assert wearable(capsys, "refresh", study.root).status == 0
    assert [message[: len(STOPPED)] for message in heard.messages] == [STOPPED]


def test_dagster_tells_of_a_run_that_died_before_it_could_speak(blank, heard):
    definitions = build_definitions(blank.study.root)
    run = blank.instance.create_run_for_job(definitions.resolve_job_def("tiny_refresh"))
    event = blank.instance.report_run_failed(run, "Run execution process unexpectedly exited.")
    context = dg.build_run_status_sensor_context("tiny_failures", event, blank.instance, run).for_run_failure()
    definitions.resolve_sensor_def("tiny_failures")(context)
    assert [message[: len(STOPPED)] for message in heard.messages] == [STOPPED]
