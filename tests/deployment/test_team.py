"""The deployment of docs/deployment.md: the files of deploy/, with each unit's command started as systemd would."""

import os
import re
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from string import Template

import dagster as dg
import psutil
import pytest

from tests.deployment.servers import SECRETS, as_if_local, postgres
from tests.pipeline.test_ui import ask, asset_keys
from tests.processes.commands import SCRIPTS, free_port, running, wait_until, wearable
from tests.studies import Study, assert_same_tables, tiny_study

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"
URL = "s3://uploads/ward/"
LOCATION = 'repositoryLocationName: "studies", repositoryName: "__repository__"'
PATIENCE_S = 300


@dataclass
class Team:
    address: str
    instance: dg.DagsterInstance

    def switch(self, kind, name, on):
        query = f'start{kind}({kind.lower()}Selector: {{{LOCATION}, {kind.lower()}Name: "{name}"}})'
        if not on:
            chosen = f'instigationStateOrError(instigationSelector: {{{LOCATION}, name: "{name}"}})'
            state = ask(self.address, f"{{state: {chosen} {{... on InstigationState {{id}}}}}}")["state"]
            query = f'stop{kind.replace("Schedule", "RunningSchedule")}(id: "{state["id"]}")'
        assert "Error" not in str(ask(self.address, f"mutation {{{query} {{__typename}}}}"))

    def launch(self):
        selector = f'selector: {{{LOCATION}, jobName: "ward_refresh"}}'
        query = f"mutation {{launchRun(executionParams: {{{selector}}}) {{... on LaunchRunSuccess {{run {{id}}}}}}}}"
        return ask(self.address, query)["launchRun"]["run"]["id"]

    def at_work(self, run_id):
        """Waits until the run has made its plan, and returns its process."""

        def log():
            return "\n".join(entry.message for entry in self.instance.all_logs(run_id))

        wait_until(lambda: "Visits: 1 to do" in log(), PATIENCE_S)
        return psutil.Process(int(re.search(r"in process \(pid: (\d+)\)", log())[1]))

    def ended(self, **filters):
        """How the first of these runs ended."""
        runs = wait_until(
            lambda: [
                run for run in self.instance.get_runs(dg.RunsFilter(**filters), ascending=True) if run.is_finished
            ],
            PATIENCE_S,
            every_s=0.5,
        )
        return runs[0].status.value


@contextmanager
def deployed(root, values, monkeypatch):
    home = shutil.copytree(DEPLOY, root / "dagster")
    with ExitStack() as stack:
        sockets = stack.enter_context(tempfile.TemporaryDirectory())  # a socket's path must be short
        for path in home.glob("*.*"):
            text = path.read_text().replace("/srv/wearable", str(root)).replace("/run/wearable", sockets)
            path.write_text(text.replace("/opt/wearable/bin", str(SCRIPTS)))
        named = dict(re.findall(r"^(?:# )?(\w+)=(.*)", (home / "wearable.env").read_text(), re.MULTILINE))
        assert values.keys() <= named.keys()
        del named["XDG_CACHE_HOME"]  # the kernels are compiled already
        for name, value in (named | values).items():
            monkeypatch.setenv(name, str(value))
        instance = stack.enter_context(dg.DagsterInstance.get())
        for unit in sorted(home.glob("*.service")):
            keys = dict(re.findall(r"^(\w+)=(.*)", unit.read_text(), re.MULTILINE))
            log = stack.enter_context((root / f"{unit.stem}.log").open("w"))
            command = Template(keys["ExecStart"]).substitute(os.environ).split()
            stack.enter_context(running(*command, cwd=keys["WorkingDirectory"], stdout=log, stderr=log))
        wait_until(lambda: asset_keys(values["WEARABLE_PORT"]), PATIENCE_S, every_s=1)
        yield Team(f"http://127.0.0.1:{values['WEARABLE_PORT']}", instance)


def test_two_studies_on_postgres_and_s3_come_through_every_mishap_with_a_calm_refreshs_tables(
    study, bucket, tmp_path, monkeypatch
):
    root, calm = tmp_path / "srv", tiny_study(tmp_path / "calm", controls=6, hours=0.2)
    calm.edit("study.toml", '"Tiny"', '"Ward"')
    waiting = (calm.root / "raw").rename(tmp_path / "waiting")
    (calm.root / "raw").mkdir()
    ward = Study(shutil.copytree(calm.root, root / "studies/ward"))
    ward.edit(
        "study.toml",
        "settle_s = 0",
        'settle_s = 0\nworkers = 2\ndagster_home = "../../dagster"\nschedule = "0 0 29 2 *"',
    )
    ward.append("study.toml", f'\n[[recordings]]\npattern = "{URL}raw/{{subject}}/{{visit}}/{{wrist}}*"\n')
    clinic = Study(shutil.copytree(study.root, root / "studies/clinic", ignore=shutil.ignore_patterns("output")))
    clinic.edit("study.toml", "settle_s = 0", 'settle_s = 0\nworkers = 1\nschedule = "* * * * *"')

    def upload(*subjects):
        for subject in subjects:
            bucket.upload((waiting / subject).rename(calm.root / "raw" / subject), f"ward/raw/{subject}")

    def assert_calm():
        calm.publish()
        assert_same_tables(as_if_local(ward.tables(), URL), calm.tables())
        assert {status for status, _ in ward.status().values()} <= {"ok", "warning"}

    upload("H001", "S001")
    with postgres() as (port, dump):
        values = bucket.environment | {"DAGSTER_PG_PORT": port, "WEARABLE_PORT": free_port()}
        with deployed(root, values, monkeypatch) as team:
            team.switch("Sensor", "ward_arrivals", on=True)
            assert team.ended(tags={"dagster/sensor_name": "ward_arrivals"}) == "SUCCESS"
            assert_calm()

            upload("H002", "H003")
            scheduled = dg.RunsFilter(tags={"dagster/schedule_name": "tiny_nightly"})
            wait_until(lambda: team.instance.get_runs(scheduled), PATIENCE_S, every_s=1)
            team.switch("Schedule", "tiny_nightly", on=False)
            assert team.ended(tags=scheduled.tags) == "SUCCESS"
            assert_same_tables(clinic.tables(), study.tables())
            sensed = dg.RunsFilter(job_name="ward_refresh", statuses=[dg.DagsterRunStatus.SUCCESS])
            wait_until(lambda: team.instance.get_runs_count(sensed) == 2, PATIENCE_S, every_s=1)
            team.switch("Sensor", "ward_arrivals", on=False)
            assert_calm()

            upload("H004")
            team.at_work(terminated := team.launch())
            ask(team.address, f'mutation {{terminateRun(runId: "{terminated}") {{__typename}}}}')
            assert team.ended(run_ids=[terminated]) == "CANCELED"
            assert team.ended(run_ids=[team.launch()]) == "SUCCESS"
            assert_calm()

            upload("H005")
            team.at_work(killed := team.launch()).kill()
            assert team.ended(run_ids=[killed]) == "FAILURE"
            assert team.ended(tags={"dagster/parent_run_id": killed}) == "SUCCESS"  # nobody had to start it again
            assert_calm()

            upload("H006")
            process = team.at_work(cut_off := team.launch())
            process.suspend()  # before a worker has started to download
            bucket.stop()
            process.resume()
            assert team.ended(run_ids=[cut_off]) == "FAILURE"
            assert "the server does not answer" in ward.status()["H006/visit1"][1]
            bucket.start()
            result = wearable("refresh", ward.root)
            assert result.returncode == 0, result.stderr
            assert team.ended(tags={"wearable/started_by": "command line"}) == "SUCCESS"
            assert_calm()
            assert all(run.is_finished for run in team.instance.get_runs())

            texts = [dump(), str(ward.tables()), str(ward.rows("FROM release")), result.stdout, result.stderr]
            files = [path for path in (*root.glob("*.log"), *ward.output.rglob("*")) if path.is_file()]
            texts += [path.read_text("latin-1") for path in files]
            assert "H002/visit1" in texts[0]
            assert [secret for secret in SECRETS.values() if any(secret in text for text in texts)] == []

            assert wearable("forget", ward.root, "H003", "--yes").returncode == 0
            assert "H003" not in dump()
            assert team.instance.get_runs(scheduled)
            assert "H002/visit1" in team.instance.get_dynamic_partitions("tiny_visits")
