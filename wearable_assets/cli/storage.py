"""A full or failing disk, as a message."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from wearable_assets.errors import InputError


@contextmanager
def storage_errors(output: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        full = os.strerror(errno.ENOSPC)
        cause = full if full in str(error) else " ".join(str(error).split())
        raise InputError(
            f"{output} could not be written: {cause}. The last release and all finished visits are whole. "
            "Free some space or mend the storage, and refresh again."
        ) from None
