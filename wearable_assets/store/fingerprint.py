"""Short digests of what a result was made from."""

import hashlib
import json

import polars as pl


def fingerprint(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def frame_fingerprint(*frames: pl.DataFrame) -> str:
    """Of small frames' content. Polars' own row hashes change between its versions."""
    return fingerprint(*(part for frame in frames for part in (frame.columns, frame.write_ndjson())))
