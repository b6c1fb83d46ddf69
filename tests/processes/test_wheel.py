import json
import shutil
import signal
import sys
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.processes.commands import family, finished, free_port, running, wait_until
from tests.studies import assert_same_tables

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]


def run(*command, cwd):
    with running(*command, cwd=cwd, env={"PYTHONPATH": ""}) as process:
        result = finished(process, 1800)
    assert result.returncode == 0, result.stderr
    return result.stdout


def assets_shown(port):
    query = json.dumps({"query": "{ assetNodes { assetKey { path } } }"}).encode()
    request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", query, {"Content-Type": "application/json"})
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), direct.open(request, timeout=60) as response:
        return {node["assetKey"]["path"][-1] for node in json.load(response)["data"]["assetNodes"]}


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def installed(requirement, folder):
    """The script of a new environment. It has the locked versions, so that the tables are equal."""
    export = ("uv", "export", "--frozen", "--no-dev", "--all-extras", "--no-emit-project", "--no-hashes")
    run(*export, "-o", folder / "locked.txt", cwd=CHECKOUT)
    run("uv", "venv", "--python", sys.executable, "venv", cwd=folder)
    run("uv", "pip", "install", "--python", "venv", "--constraint", "locked.txt", requirement, cwd=folder)
    return folder / "venv/bin/wearable"


def test_from_a_git_url_with_every_extra_the_main_job_runs(first, tmp_path):
    repository = tmp_path / "repository"
    parts = ("wearable_assets", "dbt_like_sql", "pyproject.toml", "README.md", "LICENSE")
    run("git", "init", "--quiet", repository, cwd=tmp_path)
    git = ("git", f"--git-dir={repository}/.git", "--work-tree=.", "-c", "user.name=test", "-c", "user.email=test")
    run(*git, "add", *parts, cwd=CHECKOUT)
    run(*git, "commit", "--quiet", "--message", "The checkout as it is", cwd=CHECKOUT)
    scripts = installed(f"wearable-assets[cluster,postgres,s3] @ git+{repository.as_uri()}", tmp_path).parent

    run(scripts / "python", "-c", "import dagster_postgres, distributed, s3fs", cwd=tmp_path)
    job = (scripts / "dagster", "job", "execute", "-m", "wearable_assets.definitions", "-j", "tiny_refresh")
    run("env", "WEARABLE_STUDY=study", *job, cwd=tmp_path)
    assert_same_tables(first.study.tables(), first.after.tables())


def test_from_a_wheel_a_refresh_and_the_ui_work_and_each_missing_extra_is_named(first, tmp_path):
    run("uv", "build", "--wheel", "--out-dir", tmp_path, cwd=CHECKOUT)
    [wheel] = tmp_path.glob("*.whl")
    script = installed(wheel, tmp_path)

    needy = shutil.copytree(first.study.root, tmp_path / "needy") / "study.toml"
    for extra, lines in {
        "postgres": f'dagster_home = "{CHECKOUT}/deploy"',
        "s3": '[[recordings]]\npattern = "s3://uploads/{subject}/{visit}/{wrist}*"',
        "cluster": f'scheduler = "tcp://127.0.0.1:{free_port()}"',
    }.items():
        needy.write_text(f"{(first.study.root / 'study.toml').read_text()}{lines}\n")
        with running(script, "refresh", needy.parent, cwd=tmp_path, env={"PYTHONPATH": ""}) as process:
            assert f'pip install "wearable-assets[{extra}]' in finished(process).stderr

    run(script, "refresh", "study", "--workers", 1, cwd=tmp_path)
    first.assert_done()

    port = free_port()
    with running(script, "ui", "study", "--port", port, cwd=tmp_path) as ui:

        def loaded():
            assert ui.poll() is None, ui.communicate()
            return assets_shown(port)

        assert {"raw_samples", "visit_results", "warehouse"} <= wait_until(loaded, every_s=1)
        members = family(ui)
        ui.send_signal(signal.SIGTERM)
        assert finished(ui).returncode == 0
        wait_until(lambda: all(map(is_gone, members)), 60)
