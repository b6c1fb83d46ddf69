"""`wearable ui`: Dagster's web server and daemon, as one process group that ends with this command."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

from wearable_assets.cli.terminal import tell
from wearable_assets.errors import InputError
from wearable_assets.pipeline.instance import open_instance
from wearable_assets.pipeline.sensors import show_changes
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.store.folder import OutputFolder

HOST = "127.0.0.1"
GRACE_S = 15
LOOK_EVERY_S = 3


def serve(study: Path, output: Path | None, port: int) -> None:
    lineage, folder = Lineage.load(study.resolve(), output), OutputFolder.of(study, output)
    if _answers(port):
        raise InputError(f"Port {port} is in use. Stop what listens there, or choose another with --port.")
    with open_instance(folder, tell) as instance:
        with suppress(InputError):  # the UI says what is wrong with the tables
            show_changes(instance, lineage)
        _run_dagster(lineage, folder, Path(instance.root_directory), port)


def _run_dagster(lineage: Lineage, folder: OutputFolder, home: Path, port: int) -> None:
    environment = {
        "DAGSTER_HOME": str(home),
        "WEARABLE_STUDY": str(lineage.study),
        "WEARABLE_OUTPUT": str(folder.root),
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",  # by a tool that needs a project of its own
    }
    command = ["dagster", "dev", "-m", "wearable_assets.definitions", "--host", HOST, "--port", str(port)]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it
    signal.signal(signal.SIGHUP, signal.default_int_handler)
    dagster = subprocess.Popen(
        [sys.executable, "-m", *command, "--log-level", "warning"],
        env=os.environ | environment,
        cwd=home / "history",  # a folder with nothing that Python or Dagster would pick up
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
        start_new_session=True,
    )
    try:
        tell("Starting Dagster.")
        while dagster.poll() is None and not _answers(port):
            time.sleep(0.3)
        if dagster.returncode is None:
            print(f"Dagster is at http://{HOST}:{port}. Ctrl-C stops it, and with it the nightly schedule.", flush=True)
        loaded = lineage.assets
        while dagster.poll() is None:
            time.sleep(LOOK_EVERY_S)
            with suppress(InputError, OSError):  # a file that is half edited, or a web server that is busy
                if (assets := Lineage.load(lineage.study, lineage.output).assets) != loaded:
                    _reload(port)
                    loaded = assets
        raise InputError(f"Dagster stopped with status {dagster.wait()}. Its messages above say why.")
    except KeyboardInterrupt:
        tell("Stopping Dagster.")
    finally:
        _stop(dagster)


def _reload(port: int) -> None:
    """Has Dagster load the definitions again, since settings and SQL models are their code."""
    with closing(HTTPConnection(HOST, port, timeout=120)) as server:
        query = json.dumps({"query": "mutation { reloadWorkspace { __typename } }"})
        server.request("POST", "/graphql", query, {"Content-Type": "application/json"})
        server.getresponse()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _stop(dagster: "subprocess.Popen[bytes]") -> None:
    """Asks first. Whatever is left is then killed, which a refresh survives at any moment."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    dagster.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        dagster.wait(GRACE_S)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(dagster.pid, signal.SIGKILL)
    dagster.wait()
