"""The settings and the clinical tables of a simulated study, as text."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wearable_assets.simulate.person import Wearing
from wearable_assets.simulate.plan import PLAIN_TABLES, SimulatedVisit, StudyPlan, SubjectPlan
from wearable_assets.study.columns import SUBJECT_COLUMNS, VISIT_COLUMNS


def documents(plan: StudyPlan) -> dict[str, str]:
    """The text of each file, by its name. A table without rows is left out. The hidden severity is in none of them."""
    visits = [(subject, visit) for subject in plan.subjects for visit in subject.visits]
    tables = {
        "subjects.csv": [_subject_row(subject) for subject in plan.subjects],
        "visits.csv": [_visit_row(subject, visit, plan.timezone) for subject, visit in visits],
        "arm_scores.csv": [
            {**_key(subject, visit), "time": _time(visit.wearing, at_h), "nihss_arm": score}
            for subject, visit in visits
            if visit.wearing
            for at_h, score in visit.arm_scores
        ],
        "exclusions.csv": [row for subject, visit in visits for row in _exclusion_rows(subject, visit)],
        "corrections.csv": [
            {
                **_key(subject, visit),
                "correction": "swap_wrists",
                "reason": "Worn on the wrong wrists",
                **_entry(visit.wearing, 0),
            }
            for subject, visit in visits
            if visit.wearing and visit.wrists_swapped
        ],
    }
    settings = _settings(plan, [visit for _, visit in visits])
    return {"study.toml": settings} | {name: _csv(rows) for name, rows in tables.items() if rows}


def _settings(plan: StudyPlan, visits: Sequence[SimulatedVisit]) -> str:
    sections: dict[str, Mapping[str, Any]] = {}
    if keep := sorted({name for subject in plan.subjects for name in subject.columns} - set(SUBJECT_COLUMNS)):
        sections["tables.subjects"] = {"keep": keep}
    if keep := sorted({name for visit in visits for name in visit.columns} - set(VISIT_COLUMNS)):
        sections["tables.visits"] = {"keep": keep}
    if any(file_format in PLAIN_TABLES for visit in visits for _, _, file_format in visit.recordings()):
        sections["recordings.table"] = {"time": "time"}
    for name, section in plan.settings.items():
        sections[name] = {**sections.get(name, {}), **section}

    lines = ["# A simulated study: no value in this folder was measured on a person."]
    lines += _assignments({"name": plan.name, "timezone": plan.timezone, "simulated": True})
    for name, section in sections.items():
        lines += ["", f"[{name}]", *_assignments(section)]
    return "\n".join(lines) + "\n"


def _assignments(section: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in section.items() if value is not None]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _subject_row(subject: SubjectPlan) -> dict[str, Any]:
    return {
        "subject_id": subject.subject_id,
        "cohort": subject.cohort,
        "condition": subject.condition,
        "affected_side": subject.person.affected_side,
        "dominant_side": subject.person.dominant_side,
        "age": subject.age,
        "sex": subject.sex,
        **subject.columns,
    }


def _visit_row(subject: SubjectPlan, visit: SimulatedVisit, study_timezone: str) -> dict[str, Any]:
    row: dict[str, Any] = _key(subject, visit)
    if wearing := visit.wearing:
        if wearing.timezone != study_timezone:
            row["timezone"] = wearing.timezone
        if subject.person.affected_side and wearing.onset_h is not None:
            row["onset"] = _time(wearing, wearing.onset_h)
    return row | dict(visit.columns)


def _exclusion_rows(subject: SubjectPlan, visit: SimulatedVisit) -> Iterator[dict[str, Any]]:
    for reason, start_h, end_h in visit.exclusions:
        assert visit.wearing
        yield {
            "subject_id": subject.subject_id,
            "visit_id": None if end_h is None else visit.visit_id,
            "start_time": _time(visit.wearing, start_h),
            "end_time": None if end_h is None else _time(visit.wearing, end_h),
            "reason": reason,
            **_entry(visit.wearing, start_h),
        }


def _entry(wearing: Wearing, elapsed_h: float) -> dict[str, str]:
    """Who entered a row, and when: the day after the event."""
    return {"entered_by": "simulator", "entered_on": wearing.local_time(elapsed_h + 24).date().isoformat()}


def _key(subject: SubjectPlan, visit: SimulatedVisit) -> dict[str, str]:
    return {"subject_id": subject.subject_id, "visit_id": visit.visit_id}


def _time(wearing: Wearing, elapsed_h: float) -> str:
    return wearing.local_time(round(3600 * elapsed_h) / 3600).isoformat(" ", "seconds")


def _csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
