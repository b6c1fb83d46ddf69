"""One device file of a simulated study."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.simulate.person import Person, Wearing
from wearable_assets.simulate.plan import FileFormat, StudyPlan
from wearable_assets.simulate.wearer import is_recorded, wrist_samples

# The suffix, and the writer's module and function. A worker imports only the writers that it uses.
_FORMATS: dict[FileFormat, tuple[str, str, str]] = {
    "gt3x": (".gt3x", "gt3x", "write_gt3x"),
    "bin": (".bin", "geneactiv", "write_bin"),
    "cwa": (".cwa", "cwa", "write_cwa"),
    "actilife_csv": (".csv", "actilife", "write_actilife_csv"),
    "geneactiv_csv": (".csv", "geneactiv_csv", "write_geneactiv_csv"),
    "csv": (".csv", "table", "write_table"),
    "csv.gz": (".csv.gz", "table", "write_table"),
    "parquet": (".parquet", "table", "write_table"),
}


@dataclass(frozen=True)
class DeviceFile:
    """Everything that decides a file's content."""

    person: Person
    wearing: Wearing
    wrist: Wrist
    file_format: FileFormat
    between_h: tuple[float, float]

    @property
    def nominal_samples(self) -> float:
        return (self.between_h[1] - self.between_h[0]) * 3600 * self.wearing.sample_rate_hz

    def write(self, path: Path) -> None:
        _, module, function = _FORMATS[self.file_format]
        writer = getattr(importlib.import_module(f"wearable_assets.simulate.files.{module}"), function)
        utc_offset = self.wearing.local_time(self.between_h[0]).utcoffset() or timedelta()
        chunks = wrist_samples(self.person, self.wearing, self.wrist, between_h=self.between_h)
        writer(path, chunks, self.wearing.sample_rate_hz, round(utc_offset.total_seconds()))


def device_files(plan: StudyPlan) -> Iterator[tuple[str, DeviceFile]]:
    """Each file with its path in the study. A part that lies wholly in a gap has no file."""
    for subject in plan.subjects:
        for visit in subject.visits:
            for wrist, wearing, file_format in visit.recordings():
                parts, suffix = visit.files_per_wrist, _FORMATS[file_format][0]
                cuts_h = [int(60 * wearing.hours * part / parts) / 60 for part in range(parts)] + [wearing.hours]
                label = WRISTS[1 - WRISTS.index(wrist)] if visit.wrists_swapped else wrist
                for part, between_h in enumerate(pairwise(cuts_h), 1):
                    name = label if parts == 1 else f"{label}_{part}"
                    if is_recorded(wearing, wrist, between_h):
                        file = DeviceFile(subject.person, wearing, wrist, file_format, between_h)
                        yield f"raw/{subject.subject_id}/{visit.visit_id}/{name}{suffix}", file
