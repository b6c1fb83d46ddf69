"""`wearable ui` with its real daemon, and a browser."""

import json
import os
import shutil
import signal
import subprocess
import urllib.request
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import psutil
import pytest

from tests.browser import browser_page
from tests.pipeline.seeing import VISITS, Deployment
from tests.processes.commands import SCRIPTS, family, finished, free_port, running, wait_until, wearable
from wearable_assets.pipeline.instance import open_instance
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.mutex import is_being_written

pytestmark = pytest.mark.slow
LOGGED = {"stdout": None, "stderr": subprocess.STDOUT}  # to pytest's capture, since a full pipe would stall Dagster


def ask(address, query):
    """The web server's answer, as the UI gets it."""
    body = json.dumps({"query": query}).encode()
    request = urllib.request.Request(f"{address}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request, timeout=120) as answer:
        return json.load(answer)["data"]


def asset_keys(port):
    with suppress(OSError):
        nodes = ask(f"http://127.0.0.1:{port}", "{assetNodes {assetKey {path}}}")["assetNodes"]
        return ["/".join(node["assetKey"]["path"]) for node in nodes]


def not_fresh(address):
    nodes = ask(address, "{assetNodes {assetKey {path} isMaterializable staleStatus}}")["assetNodes"]
    return {
        node["assetKey"]["path"][-1] for node in nodes if node["isMaterializable"] and node["staleStatus"] != "FRESH"
    }


def launch_refresh(address):
    job = 'repositoryLocationName: "wearable_assets.definitions", repositoryName: "__repository__"'
    job += ', jobName: "tiny_refresh"'
    query = (
        f"mutation {{launchRun(executionParams: {{selector: {{{job}}}}}) {{... on LaunchRunSuccess {{run {{id}}}}}}}}"
    )
    return ask(address, query)["launchRun"]["run"]["id"]


def with_no_tick_soon(study):
    study.append("study.toml", f'schedule = "0 {(datetime.now(UTC).hour + 12) % 24} * * *"\nworkers = 1\n')


@contextmanager
def ui(study, stop):
    """The address and the instance. On leaving, the signal `stop` must end every process."""
    port = free_port()
    with running(SCRIPTS / "wearable", "ui", study.root, "--port", port, **LOGGED) as process:
        wait_until(lambda: process.poll() is not None or asset_keys(port), every_s=1)
        with open_instance(OutputFolder.of(study.root)) as instance:
            yield f"http://127.0.0.1:{port}", instance
        members = family(process)
        assert len(members) >= 4  # ours, Dagster's, its web server and its daemon
        process.send_signal(stop)
        assert process.wait(120) == 0
        wait_until(lambda: not any(map(is_alive, members)), 20)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def finished_runs(instance, **filters):
    return [run for run in instance.get_runs(dg.RunsFilter(**filters)) if run.is_finished]


def shorten(path):
    path.write_bytes(path.read_bytes()[:-20_000])


def test_a_tick_computes_the_new_and_the_changed_visit_and_publishes_once_though_a_file_is_bad(study):
    study.append("study.toml", 'schedule = "* * * * *"\nworkers = 1\n')
    study.refresh()
    times = "SELECT subject_id || '/' || visit_id, epoch_us(computed_at) FROM visit_status"
    [(first,)], before = study.rows("SELECT release_id FROM release"), dict(study.rows(times))
    for name in ("new", "bad"):
        shutil.copytree(study.root / "raw/S001/week01", study.root / "raw/S001" / name)
    (study.root / "raw/S001/bad/left.gt3x").write_bytes(bytes(999))
    shorten(study.root / "raw/H002/visit1/left.gt3x")

    with ui(study, signal.SIGTERM) as (_, instance):
        wait_until(lambda: len(finished_runs(instance, tags={"dagster/schedule_name": "tiny_nightly"})) >= 2, every_s=2)
        assert {run.job_name for run in instance.get_runs()} == {"tiny_refresh"}
        assert len(instance.fetch_materializations(dg.AssetKey(["tiny", "warehouse"]), limit=9).records) == 1
        assert len(instance.fetch_observations(dg.AssetKey(["tiny", "raw_samples"]), limit=9).records) == 1

    after = dict(study.rows(times))
    assert {key for key in after if after[key] != before.get(key)} == {"S001/new", "H002/visit1"}
    assert study.status()["S001/bad"][0] == "failed"
    assert study.rows("SELECT previous_release_id FROM release") == [(first,)]


def test_a_new_study_is_materialized_in_the_browser_which_then_shows_what_is_stale_missing_and_failed(study):
    with_no_tick_soon(study)
    shutil.rmtree(study.output)
    bad = study.root / "raw/S001/bad/left.gt3x"

    with ui(study, signal.SIGINT) as (address, instance), browser_page() as page:

        def show(asset, partition, text):
            page.goto(f"{address}/assets/tiny/{asset}?view=partitions&partition={partition}")
            return page.get_by_text(text).first

        page.goto(f"{address}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
        page.get_by_text("3 partitions").first.wait_for()
        page.get_by_role("button", name="Launch backfill").click()
        [ended] = wait_until(lambda: [b for b in instance.get_backfills() if b.status.value != "REQUESTED"], every_s=2)
        assert ended.status.value == "COMPLETED_SUCCESS"
        assert "Nothing to do" in wearable("refresh", study.root, "--dry-run").stdout
        assert not_fresh(address) == set()

        study.edit("study.toml", "[arm_use]\n", "[arm_use]\nmoving_counts = 50\n")
        wait_until(lambda: "arm_use_summary" in not_fresh(address), every_s=2)  # with no reload by hand
        show("activity_counts", "H001/visit1", "Unsynced").wait_for()
        bad.parent.mkdir()
        bad.write_bytes(bytes(999))
        wait_until(lambda: "S001/bad" in instance.get_dynamic_partitions("tiny_visits"), every_s=2)
        show("raw_samples", "S001/bad", "Missing (1)").wait_for()

        (study.root / "raw/H001/visit1/left.gt3x").unlink()
        (study.root / "raw/H002/visit1/left.gt3x").write_bytes(bytes(999))
        assert wearable("refresh", study.root).returncode == 1
        assert instance.get_runs(limit=1)[0].status.value == "FAILURE"
        assert not_fresh(address) == set()
        page.goto(f"{address}/runs")
        page.get_by_text("wearable/started_by: command line").wait_for()
        show("raw_samples", "H001/visit1", "missing: Not found: raw/H001/visit1/left.gt3x").wait_for()
        show("raw_samples", "H002/visit1", "failed: raw/H002/visit1/left.gt3x").wait_for()
        show("raw_samples", "S001/bad", "View logs").click()
        page.get_by_text("raw/S001/bad/left.gt3x").first.wait_for()

        shutil.copyfile(study.root / "raw/S001/week01/left.gt3x", bad)
        page.goto(f"{address}/assets/tiny/calibration?view=partitions&partition=S001/bad")
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Launch 1 run").click()
        [run] = wait_until(lambda: finished_runs(instance, tags={"dagster/partition": "S001/bad"}), every_s=2)
        assert run.is_success
        show("raw_samples", "S001/bad", "cpu_s").wait_for()  # it was needed, so it was computed and has its event


def test_runs_can_be_terminated_and_killed_and_a_queue_of_one_goes_on_with_nothing_red(study):
    with_no_tick_soon(study)
    assert wearable("refresh", study.root).returncode == 0
    with (study.output / "dagster/dagster.yaml").open("a") as settings:
        settings.write("concurrency:\n  runs:\n    max_concurrent_runs: 1\nrun_monitoring:\n  enabled: true\n")
    slow = study.root / "raw/H001/visit1/left.gt3x"
    size = slow.stat().st_size
    os.truncate(slow, 2**33)  # a hole, which takes no space and is slow to hash

    with ui(study, signal.SIGTERM) as (address, instance):

        def status(run_id):
            return instance.get_run_by_id(run_id).status.value

        def under_way():
            """The newest run, once it holds the output folder."""
            wait_until(lambda: is_being_written(OutputFolder.of(study.root)))
            return instance.get_runs(limit=1)[0].run_id

        def terminate(run_id):
            ask(address, f'mutation {{terminateRun(runId: "{run_id}") {{__typename}}}}')
            wait_until(lambda: instance.get_run_by_id(run_id).is_finished, every_s=1)
            return status(run_id)

        launch_refresh(address)
        assert terminate(under_way()) == "CANCELED"
        with running(SCRIPTS / "wearable", "refresh", study.root) as process:
            assert terminate(under_way()) == "CANCELED"
            assert finished(process).returncode == 130
        with running(SCRIPTS / "wearable", "refresh", study.root) as process:
            killed = under_way()
        os.truncate(slow, size)
        queued = launch_refresh(address)
        wait_until(lambda: instance.get_run_by_id(queued).is_finished, every_s=1)
        assert (status(killed), status(queued)) == ("FAILURE", "SUCCESS")
        assert Deployment(study, instance).colours("raw_samples") == dict.fromkeys(VISITS, "MATERIALIZED")


def test_dagster_dev_loads_the_workspace(study, tmp_path):
    port, workspace = free_port(), Path(__file__).parents[2] / "workspace.yaml"
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    environment = {"WEARABLE_STUDY": study.root, "DAGSTER_HOME": tmp_path}
    with running(SCRIPTS / "dagster", "dev", "-w", workspace, "-p", port, env=environment, **LOGGED):
        assert "tiny/raw_samples" in wait_until(lambda: asset_keys(port), 300, every_s=1)
