"""The data-quality checks. One that does not pass warns; it takes nothing out of the results."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby, islice, product
from operator import itemgetter
from typing import Any

import polars as pl

from wearable_assets.preprocess.settings import CohortCheckSettings, VisitCheckSettings
from wearable_assets.preprocess.tables import QUALITY_CHECKS, RECORDINGS, SIGNAL_CHECKS, SIGNAL_SUMMARY
from wearable_assets.readers.durations import duration_text
from wearable_assets.samples import WRISTS
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.stages.table import Rows
from wearable_assets.study.visit import VisitKey

VISIT_CHECKS: Mapping[str, str] = {
    "hours_recorded": "Each wrist has enough hours of data, not counting the time that is masked.",
    "gaps": "Gaps take only a small share of each wrist's recording.",
    "wrist_overlap": "The two wrists were recorded at the same time.",
    "clipping": "Few samples are at the end of the sensor's range.",
    "gravity": "A resting wrist measures about 1 g.",
    "distinct_wrists": "The two wrists are not the same recording.",
}
COHORT_CHECKS: Mapping[str, str] = {
    "duplicate_recording": "No other visit has the same recording.",
    "affected_side": "The wrist that is stated to be affected does not move far more than the other.",
}

_KEY = ["subject_id", "visit_id"]
_UNITS = {"m/s2": 9.80665, "mg": 1000.0}
_NAMED_AT_MOST = 3
_NOISE_MG = 1.0  # keeps a ratio finite when a wrist sleeps throughout

Record = Mapping[str, Any]


@dataclass(frozen=True)
class Check:
    check_name: str
    passed: bool
    value: float
    message: str


def _judged(name: str, passed: bool, value: float, finding: str, remedy: str) -> Check:
    return Check(name, passed, float(value), finding if passed else f"{finding} {remedy}")


def check_visit(data: VisitData, settings: VisitCheckSettings) -> Iterator[Rows]:
    wrists = data.scan(SIGNAL_SUMMARY).collect().to_dicts()
    if not wrists:
        return
    checks = [
        _hours_recorded(wrists, settings),
        _gaps(wrists, settings),
        _wrist_overlap(wrists, settings),
        _clipping(wrists, settings),
        _gravity(wrists, settings),
        _distinct_wrists(_used_files(data.scan(RECORDINGS))) if len(wrists) == 2 else None,
    ]
    yield SIGNAL_CHECKS.rows([asdict(check) for check in checks if check])


def _hours_recorded(wrists: Sequence[Record], settings: VisitCheckSettings) -> Check:
    hours, worse = min(((w["wear_h"], w) for w in wrists), key=itemgetter(0))
    off = f", besides {duration_text(worse['off_wrist_h'] * 3600)} off the wrist" if worse["off_wrist_h"] else ""
    return _judged(
        "hours_recorded",
        round(hours, 6) >= settings.min_recorded_h,
        hours,
        f"The {worse['wrist']} wrist has {duration_text(hours * 3600)} of data{off}.",
        f"At least {duration_text(settings.min_recorded_h * 3600)} is expected. Is a file missing or cut short?",
    )


def _gaps(wrists: Sequence[Record], settings: VisitCheckSettings) -> Check:
    share, worse = max(((w["gap_h"] / (w["gap_h"] + w["recorded_h"]), w) for w in wrists), key=itemgetter(0))
    finding = f"Gaps take {duration_text(worse['gap_h'] * 3600)} ({share:.0%}) of the {worse['wrist']} wrist's time."
    remedy = "Is a file missing, or does one belong to another visit?"
    return _judged("gaps", share <= settings.max_gap_share, share, finding if share else "There is no gap.", remedy)


def _wrist_overlap(wrists: Sequence[Record], settings: VisitCheckSettings) -> Check | None:
    if len(wrists) < 2:
        return None
    longer = max(wrists, key=itemgetter("pairable_h"))
    share = min(1, longer["paired_h"] / longer["pairable_h"]) if longer["pairable_h"] else 0
    return _judged(
        "wrist_overlap",
        round(share, 6) >= settings.min_overlap_share,
        share,
        f"Both wrists have data in {share:.0%} of the {longer['wrist']} wrist's time.",
        "They are compared only there. Did one device stop early, or is its clock or time zone wrong?",
    )


def _clipping(wrists: Sequence[Record], settings: VisitCheckSettings) -> Check:
    worse = max(wrists, key=itemgetter("clipped_share"))
    share = worse["clipped_share"]
    finding = f"{share:.2%} of the {worse['wrist']} wrist's samples are at the end of the sensor's range."
    return _judged(
        "clipping",
        share <= settings.max_clipped_share,
        share,
        finding if share else "No sample is clipped.",
        "Is the range set too low, or the sensor faulty?",
    )


def _gravity(wrists: Sequence[Record], settings: VisitCheckSettings) -> Check | None:
    rested = [wrist for wrist in wrists if wrist["gravity_g"] is not None]
    if not rested:
        return None
    worse = max(rested, key=lambda wrist: abs(wrist["gravity_g"] - 1))
    gravity_g = worse["gravity_g"]
    remedy = "Is the sensor faulty, or are the units wrong?"
    if gravity_g < 0.5:
        remedy = "Are the units wrong, or was gravity taken out? The methods need raw acceleration."
    for unit, per_g in _UNITS.items():
        if 0.75 < gravity_g / per_g < 1.5:
            remedy = f'The file seems to be in {unit}: set units = "{unit}" in [recordings.table].'
    return _judged(
        "gravity",
        abs(gravity_g - 1) <= settings.max_gravity_error_g,
        gravity_g,
        f"At rest the {worse['wrist']} wrist measures {gravity_g:.2f} g.",
        remedy,
    )


def _distinct_wrists(files: Sequence[Record]) -> Check:
    lefts, rights = ([file for file in files if file["wrist"] == wrist] for wrist in WRISTS)
    pairs = [pair for pair in product(lefts, rights) if _same_samples(*pair)]
    if not pairs:
        return Check("distinct_wrists", True, 0.0, "The wrists have different recordings.")
    names = " and ".join(dict.fromkeys(file["source_path"] for file in pairs[0]))
    message = f"Both wrists have the same recording ({names}), so they cannot differ. Replace the wrong one."
    return Check("distinct_wrists", False, float(len(pairs)), message)


def _used_files(recordings: pl.LazyFrame) -> list[dict[str, Any]]:
    """Each with the part of it that is used, in seconds from its own start."""
    length_s = (pl.col("end_time") - pl.col("start_time")).dt.total_microseconds() / 1e6
    used = recordings.drop_nulls("start_time").with_columns(until_s=(pl.col("skipped_s") + length_s).round(6))
    return used.drop("start_time", "end_time", "warnings").collect().to_dicts()


def _same_samples(one: Record, other: Record) -> bool:
    """Whether two files use the same part of one recording. Separate parts of it are not duplicates."""
    overlap = max(one["skipped_s"], other["skipped_s"]) <= min(one["until_s"], other["until_s"])
    return overlap and one["samples_digest"] == other["samples_digest"]


def check_cohort(data: CohortData, settings: CohortCheckSettings) -> Iterator[Rows]:
    found = [*_duplicate_recordings(data), *_affected_sides(data, settings)]
    of_cohort = QUALITY_CHECKS.rows([key._asdict() | asdict(check) for key, check in found]).frame
    of_visits = QUALITY_CHECKS.rows(data.scan(SIGNAL_CHECKS).collect()).frame
    order = pl.col("check_name").cast(pl.Enum([*VISIT_CHECKS, *COHORT_CHECKS]))
    yield QUALITY_CHECKS.rows(pl.concat([of_visits, of_cohort]).sort(*_KEY, order))


def _duplicate_recordings(data: CohortData) -> Iterator[tuple[VisitKey, Check]]:
    def key_of(file: Record) -> VisitKey:
        return VisitKey(file["subject_id"], file["visit_id"])

    files = sorted(_used_files(data.scan(RECORDINGS)), key=itemgetter(*_KEY, "wrist", "source_path"))
    by_digest = defaultdict(list)
    for file in files:
        by_digest[file["samples_digest"]].append(file)
    for key, of_visit in groupby(files, key=key_of):
        findings = []
        for own in of_visit:
            copies = (f for f in by_digest[own["samples_digest"]] if key_of(f) != key and _same_samples(own, f))
            names = [f"{copy['source_path']} of {key_of(copy)}" for copy in islice(copies, _NAMED_AT_MOST + 1)]
            if len(names) > _NAMED_AT_MOST:
                names[-1] = "more"
            if names:
                findings.append(f"{own['source_path']} is the same recording as {' and '.join(names)}.")
        finding = " ".join(list(dict.fromkeys(findings))[:_NAMED_AT_MOST]) or "No other visit has these recordings."
        remedy = "Replace the wrong file, or list its visit in exclusions.csv."
        yield key, _judged("duplicate_recording", not findings, len(findings), finding, remedy)


def _affected_sides(data: CohortData, settings: CohortCheckSettings) -> Iterator[tuple[VisitKey, Check]]:
    is_affected = pl.col("wrist") == pl.col("affected_side")
    movement_mg = pl.col("paired_movement_mg").clip(_NOISE_MG)
    ratios = (
        data.scan(SIGNAL_SUMMARY)
        .filter((pl.col("paired_worn_h") * 60).round(6) >= settings.side_check_after_min)
        .join(data.subjects.lazy().select("subject_id", "affected_side"), on="subject_id")
        .group_by(*_KEY, "affected_side")
        .agg(ratio=movement_mg.filter(is_affected).first() / movement_mg.filter(~is_affected).first())
        .drop_nulls("ratio")
        .collect()
    )
    for subject_id, visit_id, side, ratio in ratios.iter_rows():
        finding = f"The {side} wrist, stated to be affected, moves {ratio:.2f} times as much as the other."
        remedy = "Are the wrists' files swapped, is affected_side wrong, or was the other watch not worn?"
        check = _judged("affected_side", ratio <= settings.max_affected_ratio, ratio, finding, remedy)
        yield VisitKey(subject_id, visit_id), check
