"""`wearable monitor` and `wearable replay` as processes, against Mosquitto."""

import subprocess
import time

import numpy as np
import pytest

from tests.browser import watched_page
from tests.listening import SECRET, inbox
from tests.live.wards import Broker, Lines, in_turn, messages, samples, stored_alarms, ward_study
from tests.processes.commands import wait_until, wearable
from tests.processes.test_full_disk import disk, nearly_full  # noqa: F401
from wearable_assets.live.broker import PASSWORD, USER
from wearable_assets.readers.journal import entries

pytestmark = pytest.mark.slow


def stay():
    return in_turn(messages("left", "l1", tizen=True), messages("right", "r1"))


def alarms(lines):
    return [(event["time"], event["weaker_side"]) for event in lines.named("alarm")]


def wait_until_stored(study, count):
    def stored():
        return {each.entry.message for path in study.output.glob("live/visits/*/*.gz") for each in entries(path)}

    wait_until(lambda: len(stored()) >= count, 120, 0.5)


def test_twenty_kills_and_a_restart_of_the_broker_lose_no_sample_and_no_alarm(tmp_path):
    broker, lines, rng = Broker(tmp_path / "broker"), Lines(), np.random.default_rng()
    study, parts = ward_study(tmp_path / "ward", broker.url), np.array_split(np.array(stay(), object), 21)
    with broker:
        for part in parts[:20]:
            with lines.of_monitor(study):
                broker.publish(part)
                time.sleep(rng.uniform(0, 0.6))
        with lines.of_monitor(study):
            broker.__exit__()
            lines.wait_for("broker_lost")
            broker.__enter__().publish(parts[20])
            wait_until_stored(study, len(stay()))
            expected = stored_alarms(study)  # while the monitor runs
            wait_until(lambda: len(set(alarms(lines))) >= len(expected), 60)
            second = wearable("monitor", study.root)
    assert (second.returncode, "Another monitor is running" in second.stderr) == (2, True)
    assert sorted(set(alarms(lines))) == expected
    assert len(expected) == 2 >= len(alarms(lines)) - 1  # one may have been on its way out at a kill
    assert study.rows("SELECT count(*) FROM raw_samples") == [(2 * len(samples("left")),)]
    assert [len(lines.named(name)) for name in ("broker_lost", "broker_back", "session_lost")] == [1, 1, 0]


def test_a_replayed_visit_alarms_on_the_page_and_by_message_and_then_falls_silent(tmp_path):
    with Broker(tmp_path / "broker") as broker, inbox() as heard:
        source = ward_study(tmp_path / "source")
        (source.root / "raw/P1/old").mkdir(parents=True)
        for wrist in ("left", "right"):
            (source.root / f"raw/P1/old/{wrist}.jsonl").write_bytes(b"\n".join(messages(wrist, "old")))
        expected, lines = stored_alarms(source), Lines()
        study = ward_study(tmp_path / "ward", broker.url, silent_after_min=0.25)
        with lines.of_monitor(study, env={"WEARABLE_NOTIFY": heard.url}):
            options = ("--visit", "P1/old", "--broker", broker.url, "--devices", "l1,r1", "--speed", 5000)
            assert wearable("replay", source.root, *options).returncode == 0
            lines.wait_for("alarm", 2)
            lines.wait_for("silent", 2)
            wait_until(lambda: sum(text.count("Bed 4. Stroke alarm") for text in heard.messages) == 2, 60)
            wait_until(lambda: "has sent nothing" in "".join(heard.messages), 60)
            with watched_page(study.output.as_uri(), 390) as page:
                page.goto((study.output / "live/index.html").as_uri())
                assert page.inner_text(".state") == "Alarm"
                assert page.is_hidden("#stopped")
                page.clock.set_fixed_time(time.time() + 3600)
                page.reload()
                assert page.is_visible("#stopped")
    assert alarms(lines) == expected
    assert "days late" in lines.named("alarm")[0]["message"]
    assert "P1" not in "".join(heard.messages)
    assert SECRET not in str(lines)


def test_login_and_tls_work_and_a_wrong_password_or_certificate_is_named(tmp_path, monkeypatch):
    for name in ("ours", "other"):
        request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run([*request, *files], cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "ward", SECRET], check=True)
    settings = f"password_file {tmp_path}/users\ncertfile {tmp_path}/ours.pem\nkeyfile {tmp_path}/ours.key"
    monkeypatch.setenv(USER, "ward")
    monkeypatch.setenv(PASSWORD, SECRET)
    with Broker(tmp_path / "broker", settings, "mqtts") as broker:
        study, lines = ward_study(tmp_path / "ward", broker.url, ca_file="../ours.pem"), Lines()
        with lines.of_monitor(study):
            broker.publish(stay()[:10], tmp_path / "ours.pem")
            wait_until_stored(study, 10)
        refused = wearable("monitor", study.root, env={PASSWORD: f"not-{SECRET}"})
        study.edit("study.toml", "ours.pem", "other.pem")
        distrusted = wearable("monitor", study.root)
    assert (refused.returncode, distrusted.returncode) == (2, 2)
    assert "refused the login" in refused.stderr
    assert "is not trusted" in distrusted.stderr
    assert SECRET not in f"{lines}{refused}{distrusted}"


def test_a_full_disk_is_reported_and_nothing_is_acknowledged_until_there_is_room(tmp_path, disk):  # noqa: F811
    with Broker(tmp_path / "broker") as broker:
        study, lines = ward_study(disk / "ward", broker.url), Lines()
        with nearly_full(disk, 100) as options, lines.of_monitor(study, **options):
            broker.publish(stay()[:400])
            assert "Nothing can be stored" in lines.wait_for("disk_failed")["message"]
            time.sleep(3)
        with lines.of_monitor(study):
            wait_until_stored(study, 400)
    study.publish()
    assert study.rows("SELECT count(*) FROM raw_samples") == [(400 * 125,)]
    assert len(lines.named("disk_failed")) == 1
