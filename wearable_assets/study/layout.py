"""How to read a plain table that has no vendor's header: the settings of [recordings.table]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wearable_assets.parsing.dates import DateOrder
from wearable_assets.section import Section

Name = Annotated[str, Field(min_length=1)]
Axes = tuple[Name, Name, Name]


class TableLayout(Section):
    """The columns, units and clock of a CSV, TSV or Parquet file."""

    sample_rate_hz: float | None = Field(
        None, gt=0, le=3200, description="The sample rate, for a table with no time column."
    )
    time: Name | None = Field(None, description="The time column: ISO text, or Unix seconds, ms, µs or ns.")
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="The unit of a time column of numbers, where their size and spacing leave it open."
    )
    date_order: DateOrder | None = Field(
        None, description='The order of day, month and year in dates such as 01/02/2024: "dmy", "mdy" or "ymd".'
    )
    clock: Literal["utc", "local"] | None = Field(
        None,
        description='What times with no zone are: "utc", or "local" for a wall clock, as OmGui writes. '
        "Default: UTC for Unix times, local for dates.",
    )
    range_g: float | None = Field(None, gt=1, le=1000, description="The sensor's limit in g, such as 8.")
    units: Literal["g", "m/s2", "mg"] = Field("g", description="The unit of acceleration.")
    axes: Axes | None = Field(None, description='The x, y and z columns of one wrist. Default: ["x", "y", "z"].')
    left: Axes | None = Field(None, description="The left wrist's columns, in a file with both wrists.")
    right: Axes | None = Field(None, description="The right wrist's columns, in a file with both wrists.")
    temperature: Name | None = Field(None, description="A column of temperature in °C, in a file with one wrist.")

    @model_validator(mode="after")
    def _each_column_has_one_role(self) -> Self:
        if (self.left is None) != (self.right is None):
            raise ValueError("left and right go together; for a file with one wrist, set axes")
        others = [name for name in (self.time, self.temperature) if name is not None]
        for axes in (self.axes or (), (*(self.left or ()), *(self.right or ()))):
            names = [*axes, *others]
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"the column {repeated[0]!r} is named twice; each axis and wrist needs its own")
        return self
