import pytest

from tests.deployment.servers import Bucket


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    """A running S3 server, which this process and its children are set to use."""
    server = Bucket(tmp_path / "s3")
    for name, value in (server.environment | {"AWS_MAX_ATTEMPTS": "1"}).items():
        monkeypatch.setenv(name, value)
    try:
        server.start()
        yield server
    finally:
        server.stop()
