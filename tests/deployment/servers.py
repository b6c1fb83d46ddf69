"""Postgres and an S3 server on 127.0.0.1."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import polars as pl
import s3fs

from tests.processes.commands import free_port, running, wait_until

SECRETS = {
    "AWS_ACCESS_KEY_ID": "AKIA0KEY0OF0THE0TEST",
    "AWS_SECRET_ACCESS_KEY": "secret0of0the0bucket",
    "DAGSTER_PG_PASSWORD": "secret0of0the0database",
}


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def postgres():
    """A server with the user and the database that the docs create. Yields its port, and a function that dumps it."""
    programs, port = max(Path("/usr/lib/postgresql").glob("*/bin")), free_port()
    with tempfile.TemporaryDirectory() as folder:
        user = {"cwd": folder}
        if os.geteuid() == 0:  # Postgres refuses root
            shutil.chown(folder, "postgres")
            user["user"] = "postgres"
        access = ("--username=postgres", "--auth-local=trust", "--auth-host=scram-sha-256", "--encoding=UTF8")
        subprocess.run([programs / "initdb", "--no-sync", *access, "data"], check=True, capture_output=True, **user)
        server = (programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder)
        with running(*server, stdout=None, stderr=None, **user):
            client = ("-h", folder, "-p", str(port), "-U", "postgres")
            wait_until(lambda: subprocess.run([programs / "pg_isready", "-q", *client]).returncode == 0, 60)
            create = f"CREATE USER dagster PASSWORD '{SECRETS['DAGSTER_PG_PASSWORD']}'"
            sql = ("-c", create, "-c", "CREATE DATABASE dagster OWNER dagster")
            subprocess.run([programs / "psql", *client, *sql], check=True, capture_output=True)
            yield port, lambda: subprocess.check_output([programs / "pg_dump", *client, "dagster"], text=True)


class Bucket:
    """SeaweedFS with the bucket `uploads`. What it stores outlives `stop` and `start`."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
        self._folder, self._ports, self._running = folder, {name: free_port() for name in names}, ExitStack()
        key, secret = SECRETS["AWS_ACCESS_KEY_ID"], SECRETS["AWS_SECRET_ACCESS_KEY"]
        user = {"name": "sites", "credentials": [{"accessKey": key, "secretKey": secret}], "actions": ["Admin"]}
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))
        endpoint = f"http://127.0.0.1:{self._ports['s3.port']}"
        self.environment = SECRETS | {"AWS_ENDPOINT_URL": endpoint, "AWS_EC2_METADATA_DISABLED": "true"}
        patient = {"retries": {"max_attempts": 10}}  # the server falters once while it elects itself
        self.files = s3fs.S3FileSystem(
            key=key, secret=secret, endpoint_url=endpoint, use_listings_cache=False, config_kwargs=patient
        )

    def start(self):
        log = self._running.enter_context((self._folder / "log").open("a"))
        command = ["weed", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
        command += ["-s3", "-s3.config=users.json", "-s3.port.iceberg=0", "-master.volumeSizeLimitMB=1000"]
        command += ["-volume.max=50", "-volume.minFreeSpace=0", "-filer.localSocket=f.sock", "-s3.localSocket=s.sock"]
        command += [f"-{name}={port}" for name, port in self._ports.items()]
        self._running.enter_context(running(*command, cwd=self._folder, stdout=log, stderr=log))
        wait_until(lambda: answers(self._ports["s3.port"]), 120)
        wait_until(self._stores, 120, every_s=0.5)

    def _stores(self):
        with suppress(OSError):
            self.files.makedirs("uploads", exist_ok=True)
            self.files.pipe("uploads/ready", bytes(9999))
            return self.files.cat("uploads/ready")

    def stop(self):
        self._running.close()

    def upload(self, source, name):
        """A file, or all that lies below a folder."""
        paths = [path for path in source.rglob("*") if path.is_file()] if source.is_dir() else [source]
        self.files.pipe({str(Path("uploads", name, path.relative_to(source))): path.read_bytes() for path in paths})


def as_if_local(tables, prefix):
    """The tables of a study in a bucket, with its files named as they would be in the study folder."""
    plain = pl.col(pl.String).str.replace_all(prefix, "", literal=True)
    return {name: frame.with_columns(plain) for name, frame in tables.items()}
