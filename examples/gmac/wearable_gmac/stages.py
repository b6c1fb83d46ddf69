"""The method as wearable-assets sees it: its settings, its table and its stage."""

from collections.abc import Iterator

import polars as pl
from pydantic import Field, field_validator

from wearable_assets.plugin import (
    INSTANT,
    SIGNAL_TABLES,
    WRIST,
    Column,
    Method,
    MethodSection,
    Note,
    Rows,
    Section,
    Skipped,
    Table,
    VisitData,
    VisitStage,
    on_grid,
    wrist_signals,
)
from wearable_gmac.use import seconds_in_use

AXES = ("x", "y", "z", "-x", "-y", "-z")


class UseSettings(Section):
    """What a visit's seconds depend on. A change to one of these computes them again."""

    forearm_axis: str | dict[str, str] = Field(
        "x", description='The axis from elbow to hand, such as "-y". By wrist: { left = "-y", right = "y" }.'
    )
    min_source_rate_hz: float = Field(10.0, ge=1, description="A wrist that was recorded more slowly is left out.")

    @field_validator("forearm_axis", mode="before")
    @classmethod
    def _names_axes(cls, value: object) -> object:
        by_wrist = value if isinstance(value, dict) else {"left": value, "right": value}
        if by_wrist.keys() != {"left", "right"} or any(axis not in AXES for axis in by_wrist.values()):
            raise ValueError(f'give one of {", ".join(AXES)}, or one for each wrist: {{ left = "-y", right = "y" }}')
        return value

    def axis_of(self, wrist: str) -> str:
        return self.forearm_axis if isinstance(self.forearm_axis, str) else self.forearm_axis[wrist]


class GmacSettings(UseSettings, MethodSection):
    """The section [gmac] of study.toml."""


GMAC_SECONDS = Table(
    "gmac_seconds",
    "One row a wrist and whole second on the wrist, with whether the arm was in functional use by GMAC.",
    (
        WRIST,
        Column("time", INSTANT, "The start of the second."),
        Column("used", pl.Boolean, "Whether the forearm was raised and the arm moved for at least half of it."),
    ),
    large=True,
)


def find_use(data: VisitData, settings: UseSettings) -> Iterator[Rows | Note]:
    """Yields each wrist's seconds a piece at a time, so that memory does not grow with the recording."""
    found = 0
    for wrist, signal in wrist_signals(data).items():
        rate_hz = round(signal.sample_rate_hz)
        if rate_hz < settings.min_source_rate_hz:
            yield Note(f"GMAC needs {settings.min_source_rate_hz:g} Hz, and the {wrist} wrist has {rate_hz} Hz.")
            continue
        stretches = on_grid(signal.for_movement(), signal.sample_rate_hz, rate_hz)
        for seconds, used in seconds_in_use(stretches, rate_hz, settings.axis_of(wrist)):
            found += len(seconds)
            yield GMAC_SECONDS.rows({"wrist": wrist, "time": seconds * 1_000_000, "used": used})
    if not found:
        raise Skipped(f"It needs a whole second of a worn wrist at {settings.min_source_rate_hz:g} Hz or more.")


METHOD = Method(
    name="gmac",
    title="Functional arm use (GMAC)",
    settings=GmacSettings,
    stages=(
        VisitStage(tables=(GMAC_SECONDS,), reads=SIGNAL_TABLES, settings=UseSettings, version=1, function=find_use),
    ),
    report="wearable_gmac.report",
)
