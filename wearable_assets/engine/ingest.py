"""The device files as they are now: their content, and whether they are still being written."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.store.atomic import write_text
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.hashes import FileHashes, Stamp
from wearable_assets.study.files import temperature_file_of
from wearable_assets.study.listing import ANSWERS_FILE
from wearable_assets.study.visit import RecordingFile, VisitKey

STREAM_ENDS_AFTER_S = 600


@dataclass(frozen=True)
class FoundFiles:
    """files: each visit's files, with their hashes, or a bucket's ETags.

    unsettled: the files that are still being copied, by path.
    """

    files: Mapping[VisitKey, tuple[RecordingFile, ...]]
    unsettled: frozenset[str] = frozenset()

    def is_waiting(self, key: VisitKey) -> bool:
        return any(file.source_path in self.unsettled for file in self.files.get(key, ()))


def hash_files(project: Project, settle_s: float, progress: Progress, *, remember: bool) -> FoundFiles:
    """Reads the new and changed files, once they have lain unchanged for `settle_s`.

    remember: store their hashes, which only the output folder's writer may do.
    """
    hashes, stamps = FileHashes(project.output), _stamps(project)
    unknown = [(file, stamp) for file, stamp in stamps.values() if hashes.get(file, stamp) is None]
    time.sleep(max((_wait_s(stamp, settle_s) for file, stamp in unknown if not file.grows), default=0))
    if unknown:
        hashes.read(unknown, progress.phase("New and changed files", len(unknown)), remember=remember)
    copying = (file.source_path for file, stamp in unknown if not file.grows and Stamp.of(file.path) != stamp)
    if remember and (listing := project.study.listing).answers != listing.known_answers:
        write_text(project.output.root / ANSWERS_FILE, json.dumps(listing.answers))
    return FoundFiles(_with_hashes(project, hashes, stamps), frozenset(copying))


def glance_at_files(project: Project, settle_s: float) -> FoundFiles:
    """Neither waits nor reads. A file that is too young counts as unsettled, and one that is unknown as changed.

    A stream counts as it was last read for as long as it flows, or the sensor would start one refresh after another.
    """
    hashes, stamps, young = FileHashes(project.output), _stamps(project), set()
    for name, (file, stamp) in stamps.items():
        if file.grows and _wait_s(stamp, STREAM_ENDS_AFTER_S):
            stamps[name] = file, hashes.last_stamp(file) or stamp
        elif not hashes.get(file, stamp) and _wait_s(stamp, settle_s):
            young.add(name)
    for file in (file for visit in project.study.recorded.values() for file in visit.files if file.remote):
        if (
            abs(time.time() - file.remote[0].modified_s) < settle_s
        ):  # an upload is whole, but the other wrist's may follow
            young.add(file.source_path)
    return FoundFiles(_with_hashes(project, hashes, stamps), frozenset(young))


def _stamps(project: Project) -> dict[str, tuple[RecordingFile, Stamp]]:
    files = (file for visit in project.study.recorded.values() for file in visit.files)
    return {file.source_path: (file, Stamp.of(file.path)) for file in files if not file.remote}


def _wait_s(stamp: Stamp, settle_s: float) -> float:
    age_s = time.time() - stamp.modified_ns / 1e9
    return min(settle_s, settle_s - age_s) if abs(age_s) < settle_s else 0  # a share's clock may be ahead of ours


def _with_hashes(
    project: Project, hashes: FileHashes, stamps: Mapping[str, tuple[RecordingFile, Stamp]]
) -> dict[VisitKey, tuple[RecordingFile, ...]]:
    def hashed(file: RecordingFile) -> RecordingFile:
        if file.remote:
            return replace(file, sha256=" with ".join(each.identity for each in file.remote))
        _, stamp = stamps[file.source_path]
        companion = Stamp.of(other)[:2] if (other := temperature_file_of(file.path)) else ()
        return replace(file, sha256=hashes.get(file, stamp) or f"unread {tuple(stamp)}", companion=companion)

    return {key: tuple(map(hashed, visit.files)) for key, visit in project.study.recorded.items()}


def input_versions(project: Project, found: FoundFiles) -> dict[str, str]:
    """A digest of what the study says of each visit that has files, and under "" one of all else. No result is read."""
    whole = fingerprint(project.fingerprint, list(map(repr, project.study.unmatched)))
    return {"": whole} | {str(key): visit_version(project, found, key) for key in found.files}


def visit_version(project: Project, found: FoundFiles, key: VisitKey) -> str:
    own = found.files.get(key, ())
    files = [(f.source_path, f.sha256, f.wrist, f.timezone, f.skip_first_s, f.layout, *f.companion) for f in own]
    held = project.excluded_wrists(key), project.problems(key, blocking=True), found.is_waiting(key)
    return fingerprint(files, held, repr(replace(project.study.visit(key), files=())))
