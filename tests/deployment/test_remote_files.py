"""Recordings and tables by URL. The quick tests use fsspec's file://, and the slow one a real S3 server."""

import re
import shutil
import tracemalloc

import pytest
import s3fs

from tests.deployment.servers import SECRETS, as_if_local
from tests.processes.commands import wearable
from tests.studies import Study, assert_same_tables
from wearable_assets.engine.project import Project
from wearable_assets.errors import InputError
from wearable_assets.study import remote


def pointed_at(study, root, url):
    """A new study that has nothing but its study.toml."""
    root.mkdir()
    settings = re.sub(r"\[\[recordings\]\]\n(.+\n)*", "", (study.root / "study.toml").read_text())
    tables = "".join(f'[tables.{path.stem}]\npath = "{url}{path.name}"\n' for path in study.root.glob("*.csv"))
    recordings = f'[[recordings]]\npattern = "{url}raw/{{subject}}/{{visit}}/{{wrist}}*"\n'
    (root / "study.toml").write_text(f"{settings}\n{tables}{recordings}")
    return Study(root)


@pytest.fixture
def downloads(monkeypatch):
    """The names of the recordings that are read, in whole or in part."""
    names = []

    def noting(original):
        def read(file, *arguments):
            names.extend([file.url.partition("/raw/")[2]] if "/raw/" in file.url else [])
            return original(file, *arguments)

        return read

    for function in ("_blocks", "head"):
        monkeypatch.setattr(remote, function, noting(getattr(remote, function)))
    return names


def test_a_study_by_url_has_the_tables_of_one_on_disk_and_reads_only_what_changed(study, tmp_path, downloads):
    url = f"file://{study.root}/"
    far = pointed_at(study, tmp_path / "far", url)
    (study.root / "raw/H001/visit1/left.notes").write_text("The strap was loose.")
    far.publish()
    study.publish()
    assert_same_tables(as_if_local(far.tables(), url), study.tables())
    assert not list(far.output.rglob("*.gt3x"))

    downloads.clear()
    assert far.publish() == {}
    assert downloads == []

    path = study.root / "raw/H002/visit1/left.gt3x"
    path.write_bytes(path.read_bytes()[:-20_000])
    assert far.publish().keys() == {"H002/visit1", "cohort"}
    assert sorted(downloads) == ["H002/visit1/left.gt3x", "H002/visit1/right.gt3x"]


def test_a_location_that_lists_nothing_keeps_the_results_and_is_named(study, tmp_path):
    far = pointed_at(study, tmp_path / "far", f"file://{study.root}/")
    far.publish()
    before = far.rows("FROM arm_use_summary")
    shutil.rmtree(study.root / "raw")
    far.publish()
    assert far.rows("FROM arm_use_summary") == before
    assert {status for status, _ in far.status().values()} == {"missing"}
    assert f"file://{study.root}/raw/ " in far.status()["H001/visit1"][1]


def test_a_file_listed_by_url_is_read_and_a_secret_in_a_url_is_refused_unquoted(study):
    path = study.root / "raw/H001/visit1/left.gt3x"
    moved = path.rename(study.root.parent / "left.gt3x")
    rows = f"H001,visit1,left,file://{moved}\nH002,visit2,left,s3://me:hunter2@uploads/left.gt3x\n"
    (study.root / "recordings.csv").write_text(f"subject_id,visit_id,wrist,path\n{rows}")
    study.publish()
    assert study.rows("SELECT source_path FROM recordings WHERE source_path LIKE 'file:%'") == [(f"file://{moved}",)]
    [(problem,)] = study.rows("SELECT message FROM study_problems")
    assert "credentials come from the environment" in problem
    assert "hunter2" not in problem

    study.append("study.toml", '[tables.visits]\npath = "s3://uploads/visits.csv?token=hunter2"\n')
    with pytest.raises(InputError, match="credentials come from the environment") as refusal:
        Project.load(study.root)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.slow
def test_s3_is_listed_in_pages_read_once_in_flat_memory_and_its_faults_lose_nothing(
    study, bucket, tmp_path, downloads, monkeypatch
):
    s3fs.S3FileSystem.clear_instance_cache()
    url = "s3://uploads/tiny/"
    bucket.upload(study.root / "raw", "tiny/raw")
    for table in study.root.glob("*.csv"):
        bucket.upload(table, f"tiny/{table.name}")
    bucket.files.pipe({f"uploads/tiny/raw/A/{number}.tmp": b"" for number in range(1100)})  # a page has 1,000
    far = pointed_at(study, tmp_path / "far", url)
    assert "6 files: 0 problems" in wearable("check", far.root).stdout
    far.publish()
    assert_same_tables(as_if_local(far.tables(), url), study.tables())

    downloads.clear()
    bucket.upload(study.root / "raw/H001", "tiny/raw/H001")  # a new date, and the same ETag
    assert far.publish() == {}
    assert downloads == []

    bucket.files.pipe("uploads/large", bytes(120_000_000))
    tracemalloc.start()
    remote.download(remote.look_up("s3://uploads/large"), tmp_path / "large")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (tmp_path / "large").stat().st_size == 120_000_000
    assert peak_bytes < 50_000_000

    denied = wearable("refresh", far.root, env={"AWS_SECRET_ACCESS_KEY": "a0wrong0secret"})
    assert denied.returncode == 2
    assert "subjects.csv can't be read: access is denied" in denied.stderr
    assert not any(secret in denied.stderr for secret in (*SECRETS.values(), "a0wrong0secret"))

    settings = (far.root / "study.toml").read_text()
    (far.root / "study.toml").write_text(settings.replace(f'path = "{url}', f'path = "{study.root}/'))
    before = far.rows("FROM arm_use_summary")
    with monkeypatch.context() as wrong:
        wrong.setenv("AWS_SECRET_ACCESS_KEY", "a0wrong0secret")
        s3fs.S3FileSystem.clear_instance_cache()
        far.publish()
    s3fs.S3FileSystem.clear_instance_cache()
    assert far.status()["H001/visit1"][0] == "missing"
    assert "access is denied" in far.status()["H001/visit1"][1]
    bucket.stop()
    far.publish()
    assert "the server does not answer" in far.status()["H001/visit1"][1]
    assert far.rows("FROM arm_use_summary") == before
