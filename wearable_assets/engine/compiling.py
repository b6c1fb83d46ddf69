"""Telling the user of the one slow run, in which Numba compiles the kernels."""

from pathlib import Path

from wearable_assets.engine.progress import Progress
from wearable_assets.preprocess import sample_rows


def announce_compiling(progress: Progress) -> None:
    """Judges by a kernel that every visit needs. Numba keeps what it compiles for as long as the source stays."""
    source = Path(sample_rows.__file__)
    indices = Path(sample_rows.interleave.stats.cache_path).glob(f"{source.stem}.*.nbi")
    if not any(index.stat().st_mtime >= source.stat().st_mtime for index in indices):
        progress.say("This is the first run after installing. It compiles the methods, which adds up to a minute.")
