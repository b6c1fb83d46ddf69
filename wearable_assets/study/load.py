"""The whole study folder, read and checked. No recording is opened."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.section import Section
from wearable_assets.study import clinical
from wearable_assets.study.clinical import TableRecord
from wearable_assets.study.columns import SUBJECT_COLUMNS, TABLE_COLUMNS, VISIT_COLUMNS
from wearable_assets.study.corrections import Correction, corrections_of, read_corrections
from wearable_assets.study.diary import DiaryEntry, read_sleep_diary
from wearable_assets.study.discovery import Claim, discover
from wearable_assets.study.exclusions import TimedExclusion, read_exclusions
from wearable_assets.study.files import DEVICE_SUFFIXES
from wearable_assets.study.findings import Exclusion, Problem, UnmatchedFile
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame
from wearable_assets.study.listing import Listing
from wearable_assets.study.pairing import unpaired_visits
from wearable_assets.study.redcap import EVENT_NAMES
from wearable_assets.study.sections import WristOrBoth
from wearable_assets.study.settings import Settings, load_settings
from wearable_assets.study.sheet import Sheet, misnamed_files, read_sheet
from wearable_assets.study.spelling import KnownIds, did_you_mean, squeezed
from wearable_assets.study.text import label_of
from wearable_assets.study.toml_file import FILE_NAME
from wearable_assets.study.visit import RecordingFile, Visit, VisitKey, Withdrawal
from wearable_assets.study.watches import Watch, read_watches

__all__ = ["Exclusion", "Problem", "Study", "UnmatchedFile", "load_study", "read_study"]


@dataclass(frozen=True)
class Study:
    """A study as its folder describes it now.

    subjects, visits, arm_scores: sorted. Neither exclusions nor blocking problems are applied to them or to
        `recorded`; a subject's `condition` is null only where a problem blocks the subject.
    visits: the rows of visits.csv, and every visit that has files.
    recorded: the visits that have files, sorted.
    exclusions: of whole wrists. Excluded stretches, corrections and the sleep diary are on each `Visit`.
    watch_problems: those of `problems` that are in watches.csv.
    """

    root: Path
    settings: Settings
    subjects: pl.DataFrame
    visits: pl.DataFrame
    arm_scores: pl.DataFrame
    recorded: Mapping[VisitKey, Visit]
    exclusions: tuple[Exclusion, ...]
    unmatched: tuple[UnmatchedFile, ...]
    problems: tuple[Problem, ...]
    unrecorded: Mapping[VisitKey, Visit] = field(default_factory=dict)
    timed_exclusions: tuple[TimedExclusion, ...] = ()
    sleep_diaries: Mapping[VisitKey, tuple[DiaryEntry, ...]] = field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()
    watches: tuple[Watch, ...] = ()
    watch_problems: tuple[Problem, ...] = ()
    listing: Listing = field(default_factory=Listing)

    def visit(self, key: VisitKey, timezone: str | None = None) -> Visit:
        """Any visit. One with no files now, as on an unmounted share, has the times and zone of the tables.

        timezone: the zone that the visit was stored in. It then holds for its excluded stretches and its diary too.
        """
        visit = self.recorded.get(key) or self.unrecorded.get(key) or Visit(key, self.settings.timezone)
        visit = replace(visit, timezone=timezone or visit.timezone)
        return _with_rows(visit, self.timed_exclusions, self.sleep_diaries, self.corrections)


def load_study(
    root: Path,
    sections: Mapping[str, type[Section]],
    output: Path | None = None,
    suffixes: tuple[str, ...] = DEVICE_SUFFIXES,
) -> Study:
    """Read a study folder. `suffixes` are those of the recordings to look for: `readers.formats.recording_suffixes()`.

    Raises `InputError` only when nothing can be done: for bad settings, or a table that is unreadable as a whole.
    """
    root = Path(root).resolve()
    return read_study(root, load_settings(root, sections), output, suffixes)


def read_study(
    root: Path,
    settings: Settings,
    output: Path | None = None,
    suffixes: tuple[str, ...] = DEVICE_SUFFIXES,
    is_stored: Callable[[VisitKey], bool] = lambda _: False,
) -> Study:
    """The tables and the list of files under these settings. `root` is a resolved path.

    is_stored: whether the output folder knows a visit, so that a row may name it although its files are gone.
    """
    kept = {name: _kept_columns(settings, name) for name in ("subjects", "visits")}
    sheets = _read_sheets(root, settings, kept)
    subjects = _subjects(sheets, settings, kept["subjects"])
    known = KnownIds(subjects)
    cohorts = {subject_id: record["cohort"] for subject_id, record in subjects.items()}
    found = discover(root, settings, subjects, sheets.get("recordings"), output, suffixes)

    claims: dict[VisitKey, list[Claim]] = {}
    for claim in found.claims:
        claims.setdefault(claim.key, []).append(claim)
    zones = _SiteZones(found.claims, settings.timezone)
    scales, sheet = settings.clinical_scales, sheets.get("visits")
    rows = clinical.read_visits(sheet, kept["visits"], scales, known, zones.of) if sheet else {}
    visits = {
        key: _visit(root, key, rows.get(key, {}), claims.get(key, []), zones.of(key), found.listing)
        for key in sorted({*rows, *claims})
    }
    visit_zones = {key: visit.timezone for key, visit in visits.items()}
    scores = clinical.read_arm_scores(sheets["arm_scores"], known, visit_zones) if "arm_scores" in sheets else []
    excluding, correcting = sheets.get("exclusions"), sheets.get("corrections")
    scheduled = getattr(settings.sections.get("trial"), "schedule_weeks", ())

    def may_be_excluded(key: VisitKey) -> bool:
        """A row closes a scheduled visit that will never come."""
        return key.visit_id in scheduled or is_stored(key)

    exclusions, timed = read_exclusions(excluding, known, visits, may_be_excluded) if excluding else ((), ())
    corrections = read_corrections(correcting, known, visits, is_stored) if correcting else ()
    diary = sheets.get("sleep_diary")
    diaries = read_sleep_diary(diary, known, visit_zones, settings.timezone) if diary else {}
    visits = {key: _with_rows(visit, timed, diaries, corrections) for key, visit in visits.items()}
    streaming = sheets.get("watches")
    watches = read_watches(streaming, known, lambda key: visit_zones.get(key) or zones.of(key)) if streaming else ()

    problems = [
        *_settings_problems(root, settings, sheets, set(cohorts.values())),
        *_misplaced_columns(sheets, settings),
        *(problem for sheet in sheets.values() for problem in sheet.problems),
        *sorted(found.problems, key=lambda problem: problem.message),
        *_zone_problems(rows, zones),
        *unpaired_visits(rows.keys(), claims.keys(), is_stored),
    ]
    with_visits = {key.subject_id for key in visits}
    return Study(
        root,
        settings,
        # A row with no condition and no visit, such as a total or a footnote, is no subject.
        subjects_frame(record for name, record in subjects.items() if record["condition"] or name in with_visits),
        visits_frame(
            dict.fromkeys(scales)
            | rows.get(key, {})
            | key._asdict()
            | {"timezone": visit.timezone, "has_recording": bool(visit.files)}
            for key, visit in visits.items()
        ),
        arm_scores_frame(scores),
        {key: visit for key, visit in visits.items() if visit.files},
        exclusions,
        tuple(UnmatchedFile(*pair) for pair in sorted((label_of(p, root), why) for p, why in found.unmatched.items())),
        tuple(dict.fromkeys(problems)),
        {key: visit for key, visit in visits.items() if not visit.files},
        timed,
        diaries,
        corrections,
        watches,
        tuple(streaming.problems if streaming else ()),
        found.listing,
    )


def _with_rows(
    visit: Visit,
    timed: Sequence[TimedExclusion],
    diaries: Mapping[VisitKey, tuple[DiaryEntry, ...]],
    corrections: Sequence[Correction],
) -> Visit:
    """The visit with what the exclusions, the sleep diary and the corrections say of it, in its own zone."""
    own = {row: row.in_zone(visit.timezone) for row in timed if row.covers(visit.key)}
    withdrawals = [
        Withdrawal(at.start_time, at.reason) for row, at in own.items() if row.is_withdrawal and at.start_time
    ]
    return replace(
        visit,
        excluded_stretches=tuple(own.values()),
        sleep_diary=tuple(sorted(night.in_zone(visit.timezone) for night in diaries.get(visit.key, ()))),
        withdrawal=min(withdrawals, default=None),
        corrections=corrections_of(visit.key, corrections),
    )


class _SiteZones:
    """The zone of a visit whose row names none: that of its files, else of its subject's other files."""

    def __init__(self, claims: Sequence[Claim], study_zone: str) -> None:
        self._study_zone = study_zone
        self.by_visit: dict[VisitKey, set[str]] = {}
        self._by_subject: dict[str, set[str]] = {}
        for claim in claims:
            self.by_visit.setdefault(claim.key, set()).add(claim.timezone or study_zone)
            self._by_subject.setdefault(claim.key.subject_id, set()).add(claim.timezone or study_zone)

    def of(self, key: VisitKey) -> str:
        zones = self.by_visit.get(key) or self._by_subject.get(key.subject_id, set())
        return min(zones) if len(zones) == 1 else self._study_zone


def _named_columns(section: Section) -> tuple[str, ...]:
    return tuple(getattr(section, "named_columns", tuple)())


def _kept_columns(settings: Settings, table: str) -> list[str]:
    """The further columns to look for, each once: the warehouse's column names have no letter case."""
    ours = {squeezed(name) for name in (*SUBJECT_COLUMNS, *VISIT_COLUMNS, *settings.scales)}
    named = [name for section in settings.sections.values() for name in _named_columns(section)]
    taken = {
        squeezed(name) for name in (SUBJECT_COLUMNS if table == "subjects" else (*VISIT_COLUMNS, *settings.scales))
    }
    kept: dict[str, str] = {}
    for name in (*getattr(settings.tables, table).keep, *(name for name in named if squeezed(name) not in ours)):
        if squeezed(name) not in taken:
            kept.setdefault(squeezed(name), name)
    return list(kept.values())


def _own_scales(settings: Settings) -> list[str]:
    return [name for name in settings.scales if name not in VISIT_COLUMNS]


def _named_cohorts(settings: Settings) -> Iterator[tuple[str, str]]:
    """Each cohort that the settings name, after the setting that does."""
    for name, section in (*settings.sections.items(), *(("recordings", entry) for entry in settings.recordings)):
        # A frozen model is not trained, so `train` may still name the cohorts of the study that it came from.
        for setting in ("cohorts", "test") if getattr(section, "model", None) else ("cohorts", "train", "test"):
            for cohort in getattr(section, setting, None) or ():
                yield f"{name}.{setting}", cohort


def _read_sheets(root: Path, settings: Settings, kept: Mapping[str, Sequence[str]]) -> dict[str, Sheet]:
    sheets, faults, subjects = {}, [], KnownIds(())
    for name, table in settings.tables:
        try:
            further = [*kept.get(name, ()), *(_own_scales(settings) if name == "visits" else ())]
            sheet = read_sheet(root, name, table, further, subjects)
        except InputError as error:
            faults.append(str(error))
            continue
        if sheet:
            sheets[name] = sheet
        if sheet and name == "subjects":
            subjects = KnownIds(row["subject_id"] for row in sheet.rows)
        if name in ("subjects", "exclusions", "corrections") and not (sheet and sheet.rows) and not table.path:
            faults += [_misnamed(file, name) for file in misnamed_files(root, name)]
        if name == "subjects" and not sheet and not faults:
            faults.append(f"{root} has no subjects.csv, .tsv or .xlsx. Add one; `wearable init` writes an empty one.")
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    return sheets


def _misnamed(file: str, table: str) -> str:
    return f"{file} is not read. Save it as {table}.csv or {table}.xlsx, or set `path` under [tables.{table}]."


def _subjects(sheets: Mapping[str, Sheet], settings: Settings, kept: Sequence[str]) -> dict[str, TableRecord]:
    sheet = sheets["subjects"]
    is_shared = "visits" in sheets and sheets["visits"].label == sheet.label
    is_long = is_shared or sheet.has_repeats or bool(sheet.header & {"visitid", *EVENT_NAMES})
    if is_long:
        kept = [
            name for name in kept if name in sheet.settings.keep or not clinical.varies_within_a_subject(sheet, name)
        ]
    return clinical.read_subjects(sheet, kept, is_long, {cohort for _, cohort in _named_cohorts(settings)})


def _visit(
    root: Path, key: VisitKey, row: TableRecord, claims: Sequence[Claim], site_zone: str, listing: Listing
) -> Visit:
    zone = row.get("timezone") or site_zone
    files = [
        RecordingFile(
            Path(claim.path),
            label_of(claim.path, root),
            cast(WristOrBoth, claim.wrist),
            claim.timezone or zone,
            claim.entry.table,
            claim.entry.skip_first_s,
            affected_side=claim.affected_side,
            grows=claim.grows,
            remote=listing.with_companion(claim.path),
        )
        for claim in claims
    ]
    files.sort(key=lambda file: file.source_path)
    return Visit(key, zone, tuple(files), row.get("start_time"), row.get("end_time"))


def _settings_problems(
    root: Path, settings: Settings, sheets: Mapping[str, Sheet], cohorts: set[str]
) -> Iterator[Problem]:
    for setting, cohort in _named_cohorts(settings):
        if cohorts and cohort not in cohorts:
            hint = did_you_mean(cohort, cohorts) or f" The cohorts are {', '.join(sorted(cohorts)[:20])}."
            yield Problem(f'{FILE_NAME}: {setting} names the cohort "{cohort}", which no subject is in.{hint}')
    for name in TABLE_COLUMNS:
        sheet = sheets.get(name)
        if sheet is None or not (sheet.rows or sheet.settings.path):
            yield from (Problem(_misnamed(file, name)) for file in misnamed_files(root, name))
        for column in sheet.settings.keep if sheet else ():
            if sheet and squeezed(column) not in map(squeezed, sheet.titles):
                yield Problem(f'{sheet.label}: there is no column "{column}", which tables.{name}.keep names.')
    for scale in _own_scales(settings):
        if (sheet := sheets.get("visits")) and sheet.rows and scale not in sheet.titles:
            yield Problem(
                f'{sheet.label}: there is no column "{scale}", which [scales.{scale}] describes. Add it, or name yours '
                f'under [tables.visits]: columns = {{ {scale} = "..." }}.'
            )
    present = {squeezed(column) for sheet in sheets.values() for column in sheet.titles}
    present |= {squeezed(column) for column in (*SUBJECT_COLUMNS, *VISIT_COLUMNS)}
    for name, section in settings.sections.items():
        # A column that a method looks for by default may well be absent.
        for column in sorted(set(_named_columns(section)) - set(_named_columns(type(section).model_construct()))):
            if squeezed(column) not in present:
                yield Problem(f'{FILE_NAME}: [{name}] names the column "{column}", which subjects and visits lack.')


def _misplaced_columns(sheets: Mapping[str, Sheet], settings: Settings) -> Iterator[Problem]:
    """Scores in the subjects' table, or sides in the visits', would otherwise be dropped in silence."""
    for wrong, right, columns in (
        ("subjects", "visits", (*settings.clinical_scales, "onset")),
        ("visits", "subjects", ("affected_side",)),
    ):
        settled = {*getattr(settings.tables, right).columns, *(sheets[right].titles if right in sheets else ())}
        sheet = sheets.get(wrong)
        if sheet and (
            lost := [c for c in columns if squeezed(c) in sheet.header and c not in {*settled, *sheet.titles}]
        ):
            yield Problem(
                f"{sheet.label}: {', '.join(lost)} is read only from the table of {right}. Move it there, "
                f"or name this file as `path` under [tables.{right}]."
            )


def _zone_problems(rows: Mapping[VisitKey, TableRecord], zones: _SiteZones) -> Iterator[Problem]:
    for key, names in sorted(zones.by_visit.items()):
        if len(names) > 1 and not rows.get(key, {}).get("timezone"):
            both = " and ".join(sorted(names))
            yield Problem(f"{key}: its files are of {both}. Give the visit's timezone in visits.csv.", *key)
