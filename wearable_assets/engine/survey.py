"""The device files as they are now: their content, and whether they are still being written."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.store.hashes import FileHashes, Stamp
from wearable_assets.study.visit import RecordingFile, VisitKey


@dataclass(frozen=True)
class Survey:
    """files: each visit's files, with their hashes. unsettled: the files that are still being copied, by path."""

    files: Mapping[VisitKey, tuple[RecordingFile, ...]]
    stamps: Mapping[str, Stamp]
    unsettled: frozenset[str]


def survey(
    project: Project, settle_s: float, progress: Progress | None = None, *, glance: bool = False, remember: bool = False
) -> Survey:
    """Hashes the new and changed files, once they have lain unchanged for `settle_s`.

    glance: neither wait nor read. A file that is too young counts as unsettled, and one that is unknown as changed.
    remember: store the hashes that were read, which needs the mutex.
    """
    hashes = FileHashes(project.output)
    files = {file.source_path: file for visit in project.study.recorded.values() for file in visit.files}
    stamps = {name: Stamp.of(file.path) for name, file in files.items()}
    unknown = [name for name, file in files.items() if hashes.get(file, stamps[name]) is None]
    ages_s = {name: time.time() - stamps[name].modified_ns / 1e9 for name in unknown}
    young = {name for name, age_s in ages_s.items() if abs(age_s) < settle_s}  # a share's clock may be ahead of ours
    if glance:
        unsettled = young
    else:
        time.sleep(min(settle_s, max((settle_s - ages_s[name] for name in young), default=0)))
        if unknown:
            done = (progress or Progress()).phase("New and changed files", len(unknown))
            hashes.read([(files[name], stamps[name]) for name in unknown], done, remember=remember)
        unsettled = {name for name in unknown if Stamp.of(files[name].path) != stamps[name]}

    def hashed(file: RecordingFile) -> RecordingFile:
        stamp = stamps[file.source_path]
        return replace(file, sha256=hashes.get(file, stamp) or f"unread {tuple(stamp)}")

    by_visit = {key: tuple(map(hashed, visit.files)) for key, visit in project.study.recorded.items()}
    return Survey(by_visit, stamps, frozenset(unsettled))
