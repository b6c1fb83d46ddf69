"""Which visit and wrist each device file belongs to: by recordings.csv, the patterns, or the monitor."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from wearable_assets.samples import WRISTS
from wearable_assets.study.cells import WRIST_WORDS, BadCell, is_missing, parse_id, parse_word, quoted
from wearable_assets.study.clinical import TableRecord, read_key
from wearable_assets.study.columns import TABLE_COLUMNS
from wearable_assets.study.exports import derived_export
from wearable_assets.study.files import TABLE_SUFFIXES, folder_id, is_side_file, walk, what_else
from wearable_assets.study.findings import Problem
from wearable_assets.study.listing import Listing
from wearable_assets.study.patterns import PathMatch, PathPattern, ignore_expression, split_base
from wearable_assets.study.remote import check_url, is_url
from wearable_assets.study.sections import RecordingSettings, WristInPath
from wearable_assets.study.settings import Settings
from wearable_assets.study.sheet import SHIFTED, SUFFIXES, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.streams import journals, streamed_visits
from wearable_assets.study.text import label_of, name_as_text, names_in, place_of
from wearable_assets.study.times import parse_zone
from wearable_assets.study.toml_file import FILE_NAME
from wearable_assets.study.visit import VisitKey

_OWN_FOLDERS = ("output", "sql", "models")
_BY_SIDE = ("affected", "unaffected")


class Claim(NamedTuple):
    """A file with its visit, and the [[recordings]] that says how to read it.

    affected_side: the subject's, if the wrist follows from it.
    """

    path: str
    key: VisitKey
    wrist: WristInPath
    entry: RecordingSettings
    timezone: str | None
    grows: bool = False
    affected_side: str | None = None


@dataclass
class Discovery:
    """`unmatched` has the reason for each path that no visit claims."""

    claims: list[Claim] = field(default_factory=list)
    unmatched: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    listing: Listing = field(default_factory=Listing)


@dataclass(frozen=True)
class _Location:
    entry: RecordingSettings
    prefix: str
    pattern: PathPattern
    ignored: re.Pattern[str]

    def match(self, path: str) -> PathMatch | None:
        return self.pattern.match(name_as_text(path[len(self.prefix) :])) if path.startswith(self.prefix) else None

    def serves(self, cohort: str) -> bool:
        return self.entry.cohorts is None or cohort in self.entry.cohorts


def discover(
    root: Path,
    settings: Settings,
    records: Mapping[str, TableRecord],
    listed: Sheet | None,
    output: Path | None,
    suffixes: tuple[str, ...],
) -> Discovery:
    """Find the recordings. `records` are those of the subjects, and `suffixes` those of the known formats."""
    cohorts = {subject_id: record["cohort"] for subject_id, record in records.items()}
    subjects = KnownIds(cohorts)
    locations = [_location(root, entry, subjects) for entry in settings.recordings]
    found = Discovery(listing=Listing.remembered_in(output))
    remote = {
        url
        for prefix in sorted({at.prefix for at in locations})
        if is_url(prefix)
        for url in found.listing.walk(prefix)
    }
    found.problems += map(Problem, found.listing.faults.values())
    settled = _own_files(root, settings)
    for key, folder in streamed_visits(output, found.problems) if output else ():
        paths = [(path, wrist) for wrist in WRISTS for path in journals(folder, wrist)]
        if key.subject_id in subjects:
            found.claims += [Claim(str(path), key, wrist, RecordingSettings(), None, True) for path, wrist in paths]
        else:
            reason = f"{quoted(key.subject_id)} is not among the subjects. Put the row back, or run `wearable forget`."
            found.unmatched |= {str(path): reason for path, _ in paths}
    if listed:
        settled |= _claim_listed(root, listed, locations, subjects, cohorts, found)
    listed_claims = len(found.claims)
    for path in sorted((remote | _files(root, locations, output, found, suffixes)) - settled):
        label = label_of(path, root)
        near = [location for location in locations if path.startswith(location.prefix)]
        wanted = [location for location in near if not (location.entry.ignore and location.ignored.search(label))]
        outcome = _claim(path, wanted if near else locations, subjects, cohorts, suffixes, found.listing)
        if isinstance(outcome, Claim):
            _add_on_its_wrist(outcome, records[outcome.key.subject_id]["affected_side"], found)
        elif len(wanted) == len(near):
            found.unmatched[path] = outcome
    _set_aside_exports(root, found, {claim.path for claim in found.claims[listed_claims:]})
    return found


def _add_on_its_wrist(claim: Claim, affected_side: str | None, found: Discovery) -> None:
    """A file that is named affected or unaffected is of the left or the right wrist by its subject's side."""
    if claim.wrist not in _BY_SIDE:
        found.claims.append(claim)
    elif affected_side in WRISTS:
        is_left = (affected_side == "left") == (claim.wrist == "affected")
        found.claims.append(claim._replace(wrist="left" if is_left else "right", affected_side=affected_side))
    else:
        remedy = f"Give {claim.key.subject_id} an affected_side of left or right, or list the files in recordings.csv."
        found.unmatched[claim.path] = f"It is of the {claim.wrist} wrist, and nothing says which that is. {remedy}"
        message = f"{claim.key}: its files are named by the affected side, which is {affected_side or 'empty'}."
        found.problems.append(Problem(f"{message} {remedy}", *claim.key, blocks=True))


def settings_for(root: Path, settings: Settings, path: Path) -> tuple[RecordingSettings, str | None]:
    """The [[recordings]] that says how to read one file, and the wrist that its path gives, whoever its subject is."""
    location = _nearest(str(path), [_location(root, entry, KnownIds(())) for entry in settings.recordings])
    if not location:
        return RecordingSettings(), None
    match = location[0].match(str(path))
    return location[0].entry, (match.wrist or location[0].entry.wrist) if match else None


def _nearest(path: str, locations: Sequence[_Location]) -> Sequence[_Location]:
    """The first that fits the path, else those whose folder it lies in, else all."""
    inside = [location for location in locations if path.startswith(location.prefix)]
    return [location for location in inside if location.match(path)][:1] or inside or locations


def _set_aside_exports(root: Path, found: Discovery, by_pattern: set[str]) -> None:
    """An export of counts must not fail the recording beside it. Where it is all that a wrist has, it is refused."""
    by_wrist: dict[tuple[VisitKey, str], list[str]] = {}
    for claim in found.claims:
        by_wrist.setdefault((claim.key, claim.wrist), []).append(claim.path)
    for paths in by_wrist.values():
        if len(paths) == 1:
            continue
        kinds = {
            path: kind for path in paths if path in by_pattern and (kind := found.listing.ask(derived_export, path))
        }
        if recording := next((label_of(path, root) for path in paths if path not in kinds), None):
            for path, kind in kinds.items():
                found.unmatched[path] = f"This is an export of {kind}. The wrist's recording is {recording}."
    found.claims = [claim for claim in found.claims if claim.path not in found.unmatched]


def _location(root: Path, entry: RecordingSettings, subjects: KnownIds) -> _Location:
    base = place_of(root, split_base(entry.pattern)[0])
    pattern = PathPattern(entry.pattern, entry.wrists, KnownIds([*subjects.ids, *entry.subjects]))
    return _Location(entry, f"{base.rstrip('/')}/", pattern, ignore_expression(entry.ignore))


def _own_files(root: Path, settings: Settings) -> set[str]:
    names = {FILE_NAME, *(table + suffix for table in TABLE_COLUMNS for suffix in SUFFIXES)}
    paths = {str(root / name) for name in names_in(root) if name.casefold() in names}
    return paths | {place_of(root, table.path) for _, table in settings.tables if table.path}


def _files(
    root: Path, locations: Sequence[_Location], output: Path | None, found: Discovery, suffixes: tuple[str, ...]
) -> set[str]:
    """Those on a disk."""
    has_listed = bool(found.claims)
    local = {Path(location.prefix): location for location in locations if not is_url(location.prefix)}
    closed = [root / name for name in _OWN_FOLDERS]
    if output and not root.is_relative_to(Path(output).resolve()):
        closed.append(Path(output))
    closed_ids = {folder_id(folder) for folder in closed}

    def fault(path: str, reason: str) -> None:
        found.unmatched[path] = reason
        found.problems.append(Problem(f"{label_of(path, root)}: {reason}"))

    paths: set[str] = set()
    for base, location in local.items():
        label = f"{FILE_NAME}: the pattern {quoted(location.entry.pattern)}"
        if folder_id(base) is None:
            if "pattern" in location.entry.model_fields_set or not has_listed:
                message = f"{label} needs the folder {label_of(base, root)}, which is not there. Is its drive mounted?"
                found.problems.append(Problem(message))
        elif any(base.resolve().is_relative_to(folder.resolve()) for folder in closed):
            found.problems.append(Problem(f"{label} is inside the output, sql or models folder. Move the recordings."))
        else:
            paths.update(walk(base, closed_ids, fault))
    if not paths and not has_listed and not any(is_url(location.prefix) for location in locations):
        # A new study whose files lie elsewhere than its pattern says should hear of them.
        devices = tuple(set(suffixes) - set(TABLE_SUFFIXES))
        paths = {path for path in walk(root, closed_ids, lambda *_: None) if path.lower().endswith(devices)}
    return paths


def _claim(
    path: str,
    locations: Sequence[_Location],
    subjects: KnownIds,
    cohorts: Mapping[str, str],
    suffixes: tuple[str, ...],
    listing: Listing,
) -> Claim | str:
    """The claim of the first [[recordings]] that fits, or the reason why none does."""
    reason = None
    for location in locations:
        match = location.match(path)
        if match is None:
            continue
        entry, subject_id = location.entry, location.entry.subjects.get(match.subject_id, match.subject_id)
        if subject_id not in subjects:
            remedy = subjects.hint(subject_id) or " Add the subject, or map the name in `subjects` of [[recordings]]."
            reason = reason or f"{quoted(subject_id)} is not among the subjects.{remedy}"
        elif not location.serves(cohorts[subject_id]):
            reason = f"No [[recordings]] that fits the file is for the cohort {quoted(cohorts[subject_id])}."
        elif listing.ask(is_side_file, path, suffixes):
            known = ", ".join(sorted(set(suffixes) - set(TABLE_SUFFIXES)))
            unknown = f"This is not a raw recording ({known}, CSV or Parquet). If it is an archive, unpack it."
            return listing.ask(what_else, path) or unknown
        else:
            try:
                visit_id = (match.visit_id or entry.visit_id or "").strip()
                key = VisitKey(subject_id, parse_id(entry.visits.get(visit_id, visit_id)))
            except BadCell as error:
                return f"The visit {error}"
            return Claim(path, key, cast(WristInPath, match.wrist or entry.wrist), entry, entry.timezone)
    patterns = " or ".join(dict.fromkeys(location.entry.pattern for location in locations))
    return reason or f"The path does not fit {patterns}. Rename the file, or list it in recordings.csv."


def _claim_listed(
    root: Path,
    sheet: Sheet,
    locations: Sequence[_Location],
    subjects: KnownIds,
    cohorts: Mapping[str, str],
    found: Discovery,
) -> set[str]:
    """Claims the files of recordings.csv and returns their paths. No pattern may take the file of a bad row."""
    by_path: dict[str, list[tuple[SheetRow, Claim | None]]] = {}
    for row in sheet.rows:
        if not row["path"]:
            sheet.report(row, f"{sheet.titles['path']} is empty. Fill it in, or delete the row.")
            continue
        try:
            check_url(row["path"].strip('"'))
        except ValueError as error:
            sheet.report(row, f"{sheet.titles['path']} {error}")
            continue
        path = place_of(root, row["path"].strip('"'))  # Windows' "Copy as path" adds the quotes
        key = read_key(sheet, row, subjects)
        claim = key and _listed_claim(
            sheet, row, path, key, [s for s in locations if s.serves(cohorts[key.subject_id])]
        )
        by_path.setdefault(path, []).append((row, claim))
    for path, rows in by_path.items():
        row, claim = rows[0]
        exists = found.listing.has(path) if is_url(path) else folder_id(path) is not None and Path(path).is_file()
        if claim and all(other == claim for _, other in rows):
            if exists:
                found.claims.append(claim)
            else:
                lacking = f"there is no file {label_of(path, root)}. Is its drive mounted?"
                sheet.report(row, found.listing.fault_of(path) or lacking, claim.key)
            continue
        if exists:
            found.unmatched[path] = f"Its entry in {sheet.label}, row {row.number}, has a problem. Mend that."
        for row, claim in rows:
            if claim:
                numbers = " and ".join(str(other.number) for other, _ in rows)
                message = f"the file is a duplicate, in rows {numbers}. Keep one; a file of two wrists is `both`."
                sheet.report(row, message, claim.key, blocks=True)
    return set(by_path)


def _listed_claim(
    sheet: Sheet, row: SheetRow, path: str, key: VisitKey, locations: Sequence[_Location]
) -> Claim | None:
    if row.shifted:
        sheet.report(row, SHIFTED, key, blocks=True)
        return None
    if is_missing(row["wrist"]):
        sheet.report(row, f"{sheet.titles['wrist']} is empty. Write left, right or both.", key, blocks=True)
    wrist = sheet.read(row, "wrist", partial(parse_word, words=WRIST_WORDS), key, blocks=True)
    zone = sheet.read(row, "timezone", parse_zone, key, blocks=True)
    nearest = _nearest(path, locations)
    entry = nearest[0].entry if nearest else RecordingSettings()
    if zone is None and len({location.entry.timezone for location in nearest}) > 1:
        message = "the file could be of several [[recordings]], in different zones. Give its zone in a column timezone."
        sheet.report(row, message, key, blocks=True)
    return Claim(path, key, cast(WristInPath, wrist), entry, zone or entry.timezone) if wrist else None
