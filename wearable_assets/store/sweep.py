"""Clearing away files that were replaced, and what a killed run left half written."""

import shutil
from pathlib import Path

from wearable_assets.store.atomic import ASIDE
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.manifest import MANIFEST, Manifest
from wearable_assets.store.releases import prune_releases


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def sweep(output: OutputFolder) -> None:
    """Only for the holder of the mutex, and while no stage runs."""
    for folder in (output.root, output.releases, output.models, output.locks):
        for path in folder.glob(f"{ASIDE}*"):
            remove(path)
    viewed = {output.root / name for release in prune_releases(output) for name in release.viewed_files}
    for folder in (output.cohort, *output.visits.glob("*")):
        manifest = Manifest.read(folder)
        if manifest is None and (folder / MANIFEST).exists():  # it is damaged, and is rebuilt from these files
            continue
        needed = {
            path for result in (manifest or Manifest()).records.values() for path in result.files(folder).values()
        }
        for path in folder.glob("*"):
            ours = path.suffix == ".parquet" or path.name.startswith(ASIDE)
            twin = path.with_suffix(".parquet")  # damaged samples are kept for as long as nothing has replaced them
            replaced = path.suffix == ".damaged" and (twin not in needed or twin.exists())
            if replaced or (ours and path not in needed and path not in viewed):
                remove(path)
        if manifest and manifest.is_empty and not any(folder.glob("*.parquet")):
            remove(folder / MANIFEST)
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
