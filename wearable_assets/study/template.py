"""A new study folder: a commented study.toml and empty tables."""

import json
import textwrap
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from pydantic_core import to_jsonable_python

from wearable_assets.errors import InputError
from wearable_assets.section import Section
from wearable_assets.study.columns import TABLE_COLUMNS
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.presets import PRESETS, Preset
from wearable_assets.study.scales import ScaleSection
from wearable_assets.study.sections import (
    MonitorSettings,
    NotifySettings,
    RecordingSettings,
    RefreshSettings,
    TableSettings,
)
from wearable_assets.study.sheet import SUFFIXES
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.study.text import name_as_text, names_in
from wearable_assets.study.toml_file import FILE_NAME

_TOP = """\
# A line that begins with # is off. To change a setting, remove its # and edit the value, which is the default.
# A setting shown with ... has no value until you give it one.

name = {name}

# Where the devices are worn, such as "Europe/London". Days, nights and the tables' times are in this zone.
timezone = "{timezone}"

# The first part of Dagster's asset keys. Default: made from the name.
# key_prefix = ...
"""


def init_study(folder: Path, sections: Mapping[str, type[Section]], preset: str | None = None) -> tuple[Path, ...]:
    """Writes what the folder lacks and returns those files. A folder that has a study.toml is refused."""
    if preset is not None and preset not in PRESETS:
        hint = did_you_mean(preset, PRESETS) or f" Choose from {', '.join(PRESETS)}."
        raise InputError(f'There is no preset "{preset}".{hint}')
    folder = Path(folder)
    present = {name.casefold() for name in names_in(folder)}
    if FILE_NAME in present:
        raise InputError(f"{folder / FILE_NAME} exists, and nothing was changed. Edit it, or choose another folder.")
    contents = {FILE_NAME: _settings_text(name_as_text(folder.resolve().name), sections, PRESETS.get(preset or ""))}
    for table, columns in TABLE_COLUMNS.items():
        wanted = table in ("exclusions", "corrections") if preset else table != "watches"
        if wanted and not any(table + suffix in present for suffix in SUFFIXES):
            shown = [column for column in columns if (table, column) != ("recordings", "timezone")]
            contents[f"{table}.csv"] = ",".join(shown) + "\n"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if preset is None and "raw" not in present:
            (folder / "raw").mkdir()
        for name, text in contents.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written ({error.strerror}). Choose another folder.") from error
    return tuple(folder / name for name in contents)


def _settings_text(name: str, sections: Mapping[str, type[Section]], preset: Preset | None) -> str:
    lines = [_TOP.format(name=_toml(name or "Study"), timezone=preset.timezone if preset else "UTC")]
    if preset:
        lines += [preset.files]
    else:
        lines += ["# The same settings go under [tables.subjects], and under the name of any other table."]
        lines += ["[tables.visits]", *_commented(TableSettings)]
        lines += ["# Repeat this section for each site or device."]
        lines += ["[[recordings]]", *_commented(RecordingSettings, without={"table"})]
        lines += ["# Only for CSV or Parquet without a vendor's header. Turn on the next line with its settings."]
        lines += ["# [recordings.table]", *_commented(TableLayout)]
    lines += ["# Only for a further clinical scale, which is a column of visits.csv with the name that you give here."]
    lines += ["# [scales.NAME]", *_commented(ScaleSection)]
    lines += ["[refresh]", *_commented(RefreshSettings)]
    lines += ["[notify]", *_commented(NotifySettings)]
    lines += ["[monitor]", *_commented(MonitorSettings)]
    lines += ["# A method runs when its section is here. Delete the sections of those that you do not need.", ""]
    for section, model in sections.items():
        chosen = preset.methods.get(section, {}) if preset else {}
        lines += [f"[{section}]", *(f"{key} = {_toml(value)}" for key, value in chosen.items())]
        lines += _commented(model, without=chosen)
    return "\n".join(lines).rstrip() + "\n"


def declared(model: type[Section]) -> Iterator[tuple[str, str | None, str]]:
    """Each setting's name, its default as TOML if it has one, and its description."""
    first = ("cohorts", "train", "test", "model") if "pattern" not in model.model_fields else ()
    for name in sorted(model.model_fields, key=lambda name: name not in first):
        field = model.model_fields[name]
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        yield name, None if default is None else _toml(to_jsonable_python(default)), field.description or ""


def _commented(model: type[Section], without: Collection[str] = ()) -> Iterator[str]:
    for name, default, description in declared(model):
        if name not in without:
            yield from textwrap.wrap(description, 116, initial_indent="## ", subsequent_indent="## ")
            yield f"# {name} = {default or '...'}"
    yield ""


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items() if item is not None)
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
