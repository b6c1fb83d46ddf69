"""Files in a bucket, or in any other place that fsspec has a URL for. Credentials come from the environment."""

import hashlib
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from wearable_assets.errors import InputError, install_extra

BLOCK_BYTES = 8 << 20
_TAGS = ("ETag", "etag", "md5Hash")
_TIMES = ("LastModified", "last_modified", "mtime")


class Unreachable(OSError):
    """A location can't be read now. The message says why in our own words, since a server's may quote a key."""


@dataclass(frozen=True)
class RemoteFile:
    """A file as its location lists it. While `size` and `version`, such as an ETag, stay, so does its content."""

    url: str
    size: int
    version: str
    modified_s: float = 0.0

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def identity(self) -> str:
        """It stands in for the content's hash, which would take a download."""
        return f"{self.version}, {self.size} bytes"


def is_url(text: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+]+://", text) is not None


def check_url(text: str) -> str:
    """The settings and the files' names are published with the results, so a secret can't be part of them."""
    if re.search(r"://[^/]*:[^/]*@|\?[^/]*=", text) and is_url(text):
        raise ValueError("has a password or a token in its URL. Remove it: credentials come from the environment.")
    return text


def list_files(folder_url: str) -> dict[str, RemoteFile]:
    """Every file below a URL that ends with a slash, by its own URL. A listing that fails halfway gives nothing."""
    with _opened(folder_url) as (system, path):
        strict = {} if system.async_impl else {"on_error": "raise"}  # object stores have no folders to pass over
        listed, start = system.find(path, detail=True, **strict), f"{path.rstrip('/')}/"
    files = (
        _described(folder_url + name.removeprefix(start), facts)
        for name, facts in listed.items()
        if name.startswith(start) and not name.endswith("/")
    )
    return {file.url: file for file in files}


def look_up(url: str) -> RemoteFile:
    with _opened(url) as (system, path):
        if (facts := system.info(path))["type"] != "file":
            raise FileNotFoundError
        return _described(url, facts)


def head(file: RemoteFile, size_bytes: int) -> bytes:
    with _opened(file.url) as (system, path):
        return bytes(system.cat_file(path, start=0, end=min(size_bytes, file.size))) if file.size else b""


@lru_cache(maxsize=16)
def content(file: RemoteFile) -> bytes:
    """Of a clinical table. It may hold names, so its copy is kept in memory alone."""
    return head(file, file.size)


def download(file: RemoteFile, target: Path) -> str:
    """Returns the SHA-256 of what came."""
    digest, size = hashlib.sha256(), 0
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as copy:
        for block in _blocks(file):
            digest.update(block)
            size += copy.write(block)
    if size != file.size:
        raise Unreachable("it changed while it was read")
    return digest.hexdigest()


def _blocks(file: RemoteFile) -> Iterator[bytes]:
    with _opened(file.url) as (system, path), system.open(path, "rb", BLOCK_BYTES, cache_type="none") as source:
        while block := source.read(BLOCK_BYTES):
            yield block


def _described(url: str, facts: Mapping[str, Any]) -> RemoteFile:
    tag, time = (next(filter(None, map(facts.get, names)), None) for names in (_TAGS, _TIMES))
    modified_s = time.timestamp() if isinstance(time, datetime) else time if isinstance(time, int | float) else 0.0
    # A location that tells neither could change a file in silence, so there every file counts as changed.
    version = f"ETag {str(tag).strip(chr(34))}" if tag else f"{url} of {time or secrets.token_hex()}"
    return RemoteFile(url, facts["size"] or 0, version, modified_s)


@contextmanager
def _opened(url: str) -> Iterator[tuple[Any, str]]:
    """The file system and the path in it."""
    import fsspec

    protocol = url.partition(":")[0]
    try:
        fsspec.get_filesystem_class(protocol)
    except (ImportError, ValueError) as error:
        remedy = install_extra("s3") if protocol in ("s3", "s3a") else f"{str(error).rstrip('.')}."
        raise InputError(f"{url} can't be read without a further package. {remedy}") from None
    try:
        yield fsspec.url_to_fs(url, use_listings_cache=False)
    except Exception as error:  # noqa: BLE001 (each location's library has errors of its own)
        raise Unreachable(_cause(error)) from None


def _cause(error: Exception) -> str:
    if isinstance(error, PermissionError) or "Credential" in type(error).__name__:
        return "access is denied. Check the credentials in the environment"
    if isinstance(error, FileNotFoundError):
        return "it is not there. Check the name"
    return f"the server does not answer as it should ({type(error).__name__}). Check that it can be reached"
