"""Writes settings.md from the settings' declarations: `uv run python docs/write_settings.py`."""

from pathlib import Path

from wearable_assets import catalog
from wearable_assets.section import Section
from wearable_assets.study import sections
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.scales import ScaleSection
from wearable_assets.study.template import declared

PAGE = Path(__file__).with_name("settings.md")
INTRODUCTION = """\
# Settings

Every setting of `study.toml`, with its default. `wearable init` writes the same list as comments, and [the study
folder](study.md) shows them in use. A method runs when its section is there.

<!-- Written by docs/write_settings.py. Change the declarations, not this page. -->
"""


def section(title: str, model: type[Section], without: tuple[str, ...] = ()) -> str:
    rows = [
        (f"`{name}`", f"`{default}`" if default not in (None, '""') else "", description)
        for name, default, description in declared(model)
        if name not in without
    ]
    lines = ("| " + " | ".join(cell.replace("|", r"\|").replace("*", r"\*") for cell in row) + " |" for row in rows)
    text = "\n".join(lines).replace(r"{wrist}\*", "{wrist}*")
    return f"## {title}\n\n| Setting | Default | Meaning |\n|---|---|---|\n{text}\n"


def page() -> str:
    own_sections = ("tables", "scales", "recordings", "refresh", "notify", "monitor")
    parts = [
        section("The top of the file", sections.StudySettings, own_sections),
        section("`[tables.NAME]`", sections.TableSettings),
        section("`[[recordings]]`", sections.RecordingSettings, ("table",)),
        section("`[recordings.table]`", TableLayout),
        section("`[scales.NAME]`", ScaleSection),
        section("`[refresh]`", sections.RefreshSettings),
        section("`[notify]`", sections.NotifySettings),
        section("`[monitor]`", sections.MonitorSettings),
        *(section(f"`[{name}]`", model) for name, model in catalog.sections().items()),
    ]
    return "\n".join([INTRODUCTION, *parts])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
