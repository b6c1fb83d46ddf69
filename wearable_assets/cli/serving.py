"""`wearable ui`: Dagster's code server, daemon and web server, which all end with this command."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

from wearable_assets.cli.reporting import report_server
from wearable_assets.cli.terminal import tell
from wearable_assets.errors import InputError
from wearable_assets.pipeline.instance import open_instance
from wearable_assets.pipeline.sensors import show_changes
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.store.folder import OutputFolder

HOST = "127.0.0.1"
MODULE = "wearable_assets.definitions"
GRACE_S = 15
LOOK_EVERY_S = 3
_QUIET_WEB = ("--dagster-log-level", "warning")


def serve(study: Path, output: Path | None, port: int) -> None:
    lineage, folder = Lineage.load(study.resolve(), output), OutputFolder.of(study, output)
    if home := lineage.settings.refresh.dagster_home:  # a second daemon would run every night's refresh twice
        raise InputError(f"This study runs in the Dagster of {home}. Use that UI, or remove refresh.dagster_home.")
    if _answers(port):
        raise InputError(f"Port {port} is in use. Stop what listens there, or choose another with --port.")
    _serve_the_report(lineage, folder)
    with open_instance(folder, tell) as instance:
        with suppress(InputError):  # the UI says what is wrong with the tables
            show_changes(instance, lineage)
        _run_dagster(lineage, folder, Path(instance.root_directory), port)


def _serve_the_report(lineage: Lineage, folder: OutputFolder) -> None:
    """Where Dagster's links lead, if that is this computer."""
    address = urlsplit(lineage.settings.refresh.report_url)
    if address.hostname in (HOST, "localhost") and address.port:
        try:
            Thread(target=report_server(lineage.study, folder, address.port).serve_forever, daemon=True).start()
        except InputError:
            tell(f"Port {address.port} is in use, so links to the report fail. Set another in refresh.report_url.")


def _run_dagster(lineage: Lineage, folder: OutputFolder, home: Path, port: int) -> None:
    environment = {"DAGSTER_HOME": str(home), "WEARABLE_STUDY": str(lineage.study), "WEARABLE_OUTPUT": str(folder.root)}
    services: dict[str, subprocess.Popen[bytes]] = {}

    def start(name: str, script: str, *arguments: object) -> None:
        services[name] = subprocess.Popen(
            [sys.executable, "-m", script, *map(str, arguments), "--log-level", "warning"],
            env=os.environ | environment,
            cwd=home / "history",  # a folder with nothing that Python or Dagster would pick up
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
        )

    def wait(seconds: float) -> None:
        """When one service ends, all do, so that a supervisor sees it and starts them again."""
        time.sleep(seconds)
        for name, service in services.items():
            if service.poll() is not None:
                raise InputError(f"Dagster's {name} stopped with status {service.returncode}. Its messages are above.")

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it
    signal.signal(signal.SIGHUP, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="wearable-") as private:
        code_server, workspace = Path(private, "code"), Path(private, "workspace.yaml")
        location = {"grpc_server": {"socket": str(code_server), "location_name": MODULE}}
        workspace.write_text(json.dumps({"load_from": [location]}))
        try:
            tell("Starting Dagster.")
            start("code server", "dagster", "code-server", "start", "-m", MODULE, "--socket", code_server)
            while not code_server.exists():
                wait(0.1)
            start("daemon", "dagster._daemon", "run", "-w", workspace)
            start("web server", "dagster_webserver", "-w", workspace, "--host", HOST, "--port", port, *_QUIET_WEB)
            while not _answers(port):
                wait(0.3)
            print(f"Dagster is at http://{HOST}:{port}. Ctrl-C stops it, and with it the nightly schedule.", flush=True)
            loaded = lineage.assets
            while True:
                wait(LOOK_EVERY_S)
                with suppress(InputError, OSError):  # a file that is half edited, or a web server that is busy
                    if (assets := Lineage.load(lineage.study, lineage.output).assets) != loaded:
                        _reload(port)
                        loaded = assets
        except KeyboardInterrupt:
            tell("Stopping Dagster.")
        finally:
            _stop(list(services.values()))


def _reload(port: int) -> None:
    """Has Dagster load the definitions again, since settings and SQL models are their code."""
    with closing(HTTPConnection(HOST, port, timeout=120)) as server:
        query = json.dumps({"query": "mutation { reloadWorkspace { __typename } }"})
        server.request("POST", "/graphql", query, {"Content-Type": "application/json"})
        server.getresponse()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _stop(services: "list[subprocess.Popen[bytes]]") -> None:
    """Asks first, the code server last. Whatever is left is then killed, which a refresh survives at any moment."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    deadline = time.monotonic() + GRACE_S
    for service in reversed(services):
        service.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            service.wait(max(deadline - time.monotonic(), 0))
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(service.pid, signal.SIGKILL)
        service.wait()
