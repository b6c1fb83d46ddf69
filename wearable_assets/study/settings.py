"""study.toml, checked as a whole."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wearable_assets.errors import InputError
from wearable_assets.section import ModelSection, Section
from wearable_assets.study.columns import TABLE_COLUMNS, Scale
from wearable_assets.study.scales import ScaleSection, all_scales, scale_faults
from wearable_assets.study.sections import (
    RESERVED_PREFIXES,
    MonitorSettings,
    NotifySettings,
    RecordingSettings,
    RefreshSettings,
    StudySettings,
    Tables,
)
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.study.text import locate, name_as_text, names_in
from wearable_assets.study.toml_file import FILE_NAME, read_toml

ALWAYS_ON = ("signal", "wear")
_FILE_SETTINGS = ("timezone", "tables", "scales", "recordings")
S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class Settings:
    """A study's effective settings. `sections` has those of the methods that are on, `signal` and `wear`."""

    name: str
    timezone: str
    key_prefix: str
    simulated: bool
    tables: Tables
    scales: Mapping[str, ScaleSection]
    recordings: tuple[RecordingSettings, ...]
    refresh: RefreshSettings
    notify: NotifySettings
    monitor: MonitorSettings
    sections: Mapping[str, Section]

    @property
    def clinical_scales(self) -> dict[str, Scale]:
        """Every scale that is a column of the visits: ours, and those that [scales] declares."""
        return all_scales(self.scales)

    def as_json(self) -> str:
        """Every setting, defaults included, in the shape of study.toml."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "sections"}
        return json.dumps(
            values | dict(self.sections), default=lambda part: part.model_dump(mode="json"), sort_keys=True
        )


def load_settings(root: Path, sections: Mapping[str, type[Section]]) -> Settings:
    """Reads STUDY/study.toml; without that file, every setting has its default. An error lists all faults."""
    root = Path(root).resolve()
    return _settings(root, _read(root), sections)


def load_file_settings(root: Path) -> Settings:
    """Only what says where the tables and recordings are and how to read them, whatever else is wrong."""
    root = Path(root).resolve()
    return _settings(root, {key: value for key, value in _read(root).items() if key in _FILE_SETTINGS}, {})


def load_notify_settings(root: Path) -> tuple[str, NotifySettings]:
    """The study's name and what messages may say, whatever else is wrong. In doubt they name nobody."""
    root = Path(root).resolve()
    try:
        settings = _settings(root, {key: value for key, value in _read(root).items() if key in ("name", "notify")}, {})
    except (InputError, OSError):
        return name_as_text(root.name), NotifySettings()
    return settings.name, settings.notify


def _settings(root: Path, raw: dict[str, Any], sections: Mapping[str, type[Section]]) -> Settings:
    return settings_from({"name": name_as_text(root.name) or "Study"} | raw, sections, FILE_NAME)


def settings_from(raw: dict[str, Any], sections: Mapping[str, type[Section]], origin: str) -> Settings:
    """Checks settings that have the shape of study.toml. Each fault in an error begins with their `origin`."""
    if isinstance(raw.get("recordings"), dict):
        raw["recordings"] = [raw["recordings"]]
    faults: list[str] = []
    top = {"name": "Study"} | {key: raw[key] for key in raw if key not in sections}
    study = _validated(StudySettings, top, (), faults, tuple(sections))
    chosen = {
        name: section
        for name, model in sections.items()
        if (name in raw or name in ALWAYS_ON) and (section := _validated(model, raw.get(name, {}), (name,), faults))
    }
    faults += _cohorts_on_both_sides(chosen)
    faults += [*scale_faults(study.scales), *_unknown_columns(study), *_unknown_scales(study, chosen)] if study else []
    if study is None or faults:
        raise InputError("\n".join(f"{origin}: {fault}" for fault in faults))
    values: dict[str, Any] = dict(study) | {"key_prefix": study.key_prefix or key_prefix_for(study.name)}
    return Settings(**values, sections=chosen)


def key_prefix_for(name: str) -> str:
    """A name that Dagster accepts: `Ward study, Zürich` gives `ward_study_zurich`."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = re.findall(r"[a-z0-9]+", letters)
    if not words or any(c.isalpha() and not c.isascii() for c in letters):
        # Names in other scripts must still differ from each other.
        words = [*(words or ["study"]), hashlib.sha256(name.encode()).hexdigest()[:6]]
    prefix = "_".join(words)
    return f"study_{prefix}" if prefix in RESERVED_PREFIXES or prefix[0].isdigit() else prefix


def _read(root: Path) -> dict[str, Any]:
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Give the study's folder, or start one with `wearable init`.")
    path = locate(root, FILE_NAME)
    if path.exists() or path.is_symlink():
        return read_toml(path)
    for name in names_in(root):
        if name.casefold() in (f"{FILE_NAME}.txt", f"{FILE_NAME}.toml", f"{FILE_NAME}.rtf"):
            raise InputError(f"{name}: the settings must be plain text in a file named {FILE_NAME}. Rename it.")
    return {}


def _validated(
    model: type[S], value: Any, place: tuple[str, ...], faults: list[str], other_keys: tuple[str, ...] = ()
) -> S | None:
    try:
        return model.model_validate(_as_meant(value, model))
    except ValidationError as error:
        faults += [_explained(detail, model, place, other_keys) for detail in error.errors()]
        return None


def _as_meant(value: Any, annotation: Any) -> Any:
    """Reads `"a"` as `["a"]` where a list is expected, and `1` as `"1"` where text is."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _as_meant(value, arguments[0])
    if origin in (Union, UnionType):
        choices = [argument for argument in arguments if argument is not type(None)]
        return _as_meant(value, choices[0]) if len(choices) == 1 else value
    if origin is tuple and arguments[-1:] == (...,):
        return [_as_meant(item, arguments[0]) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, dict) and origin is dict:
        return {key: _as_meant(item, arguments[1]) for key, item in value.items()}
    if isinstance(value, dict) and origin is None and _section_in(annotation):
        known = annotation.model_fields
        return {key: _as_meant(item, known[key].annotation) if key in known else item for key, item in value.items()}
    if isinstance(value, bool):
        return str(value).lower() if annotation in (int, float) else value  # or true would pass as the number 1
    return str(value) if annotation is str and isinstance(value, int) else value


def _section_in(annotation: Any) -> type[Section] | None:
    if get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _explained(detail: ErrorDetails, model: type[Section], place: tuple[str, ...], other_keys: tuple[str, ...]) -> str:
    steps = (*place, *detail["loc"])
    where = "".join(f" (no. {step + 1})" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if detail["type"] == "extra_forbidden":
        for step in detail["loc"][:-1]:
            if isinstance(step, str) and step in model.model_fields:
                model, other_keys = _section_in(model.model_fields[step].annotation) or model, ()
        key, known = str(steps[-1]), [*model.model_fields, *other_keys]
        if key in StudySettings.model_fields and len(steps) > 1 and not isinstance(detail["input"], dict):
            return f"{where} is not a setting. Move {key} to the top of the file, above the first [section]."
        return f"{where} is not a setting.{did_you_mean(key, known) or ' Choose from ' + ', '.join(known) + '.'}"
    if detail["type"] == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return f"{where}{'' if message.startswith(('is ', 'has ', 'needs ')) else ':'} {message}"
    if detail["type"] == "missing":
        return f"{where} is missing. Add it."
    if detail["type"] == "model_type":
        return f"{where} must be a section. Write [{where}] on a line of its own."
    given = json.dumps(detail["input"], default=str, ensure_ascii=False)[:80]
    expected = re.sub(r"^(Input|String|Tuple) should", "it should", detail["msg"]).replace("valid tuple", "list")
    return f"{where} is {given}, but {expected}."


def _cohorts_on_both_sides(sections: Mapping[str, Section]) -> Iterator[str]:
    for name, section in sections.items():
        if isinstance(section, ModelSection):
            for cohort in sorted(set(section.train or ()) & set(section.test)):
                yield f'{name} has the cohort "{cohort}" in both train and test. Remove it from one of them.'


def _unknown_scales(study: StudySettings, sections: Mapping[str, Section]) -> Iterator[str]:
    known = all_scales(study.scales)
    for name, section in sections.items():
        for scale in getattr(section, "named_scales", tuple)():
            if scale not in known:
                hint = did_you_mean(scale, known) or f" Describe it under [scales.{scale}]."
                yield f'{name} names the scale "{scale}", which the study does not have.{hint}'


def _unknown_columns(study: StudySettings) -> Iterator[str]:
    for name, table in study.tables:
        if table.keep and name not in ("subjects", "visits"):
            yield f"tables.{name}.keep is set, but only subjects and visits can keep further columns. Remove it."
        known = [*TABLE_COLUMNS[name], *table.keep, *(study.scales if name == "visits" else ())]
        for setting in ("columns", "codes"):
            for column in getattr(table, setting):
                if column not in known:
                    hint = did_you_mean(column, known) or " Our name goes on the left; a further column needs `keep`."
                    yield f"tables.{name}.{setting}.{column} is not a column of {name}.{hint}"
