"""The sections of study.toml that describe the study itself."""

import codecs
import keyword
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from wearable_assets.parsing.dates import DateOrder
from wearable_assets.section import Section
from wearable_assets.study.cells import parse_id
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.patterns import check_pattern
from wearable_assets.study.remote import check_url
from wearable_assets.study.scales import ScaleSection
from wearable_assets.study.times import parse_zone

Zone = Annotated[str, AfterValidator(parse_zone)]
Id = Annotated[str, AfterValidator(parse_id)]
Place = Annotated[str, AfterValidator(check_url)]
WristOrBoth = Literal["left", "right", "both"]
WristInPath = Literal[WristOrBoth, "affected", "unaffected"]

RESERVED_PREFIXES = frozenset(
    {"context", "conf", "config", "meta", "arg_dict", "dict", "input_arg_dict", "output_arg_dict"}
    | {"int", "str", "float", "bool", "input", "output", "type", *keyword.kwlist}
)
_CRON_RANGES = ((0, 59), (0, 23), (1, 31), (1, 12), (0, 7))
_CRON_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun"


def check_broker_url(url: str) -> str:
    """The error does not quote the URL, which may hold a password."""
    if "@" in url:
        raise ValueError("has a login in it. Give that in WEARABLE_MQTT_USER and WEARABLE_MQTT_PASSWORD instead.")
    found = re.fullmatch(r"mqtts?://(?:[\w-]{1,63}(?:\.[\w-]{1,63})*|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?/?", url)
    if not found or not 0 < int(found[1] or 1) < 2**16:
        raise ValueError('is no address of a broker. Write it like "mqtt://127.0.0.1:1883", or mqtts:// for TLS.')
    return url


class TableSettings(Section):
    """Where one table is, and what the study calls its columns and values."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    path: Place | None = Field(
        None, description="The file, relative to the study, or its URL. Default: NAME.csv, .tsv or .xlsx."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook. Default: the one that has the columns.")
    columns: dict[str, str] = Field({}, description='Our column = yours, as in { subject_id = "record_id" }.')
    codes: dict[str, dict[str, str]] = Field(
        {}, description='For our column, your value = ours, as in { sex = { 1 = "female" } }. * stands for anything.'
    )
    keep: tuple[str, ...] = Field((), description="Further columns to store. No other is, since exports hold names.")
    only: dict[str, tuple[str, ...]] = Field(
        {}, description='Read only the rows with these values in your columns, as in { consent = ["1"] }.'
    )
    date_order: DateOrder | None = Field(None, description='How to read 01/02/2024: "dmy" (day first), "mdy" or "ymd".')
    encoding: str | None = Field(None, description='The encoding of an old text file, such as "cp1250" or "gbk".')

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError(f'is "{encoding}", which is not an encoding such as "cp1250".') from None
        return encoding and codecs.lookup(encoding).name


class Tables(Section):
    """[tables.NAME] for each table."""

    subjects: TableSettings = TableSettings()
    visits: TableSettings = TableSettings()
    arm_scores: TableSettings = TableSettings()
    recordings: TableSettings = TableSettings()
    exclusions: TableSettings = TableSettings()
    corrections: TableSettings = TableSettings()
    sleep_diary: TableSettings = TableSettings()
    watches: TableSettings = TableSettings()


class RecordingSettings(Section):
    """The device files of one site or device. A file belongs to the first [[recordings]] that fits it."""

    pattern: Place = Field(
        "raw/{subject}/{visit}/{wrist}*",
        description="Where the files are, relative to the study or as a URL. * is any text in a name, **/ any folders.",
    )
    timezone: Zone | None = Field(None, description="The zone that these devices are started in. Default: the visit's.")
    cohorts: tuple[str, ...] | None = Field(None, description="The cohorts that these settings are for. Default: all.")
    subjects: dict[str, Id] = Field({}, description='Your names for {subject} = the ids, as in { P01 = "S001" }.')
    visits: dict[str, Id] = Field({}, description='Your names for {visit} = the ids, as in { Wk6 = "week06" }.')
    wrists: dict[str, WristInPath] = Field(
        {},
        description='Your words for {wrist}, as in { LUE = "left" } or { paretic = "affected", sound = "unaffected" }. '
        "Default: left, right, both, L and R.",
    )
    wrist: WristInPath | None = Field(None, description="The wrist of every file, for a pattern with no {wrist}.")
    visit_id: Id | None = Field(None, description="The visit of every file, for a pattern with no {visit}.")
    ignore: tuple[str, ...] = Field((), description='Files and folders to pass over, as in ["*diary.csv"].')
    skip_first_s: float = Field(0.0, ge=0, description="Seconds to drop from the start of each wrist's recording.")
    table: TableLayout | None = Field(None, description="The layout of CSV or Parquet without a vendor's header.")

    @field_validator("pattern")
    @classmethod
    def _is_a_pattern(cls, pattern: str) -> str:
        check_pattern(pattern)
        return pattern.replace("\\", "/")

    @model_validator(mode="after")
    def _names_a_visit_and_a_wrist(self) -> Self:
        for placeholder, name in (("{visit}", "visit_id"), ("{wrist}", "wrist")):
            if (placeholder in self.pattern) == (getattr(self, name) is not None):
                raise ValueError(f"needs either {placeholder} in its pattern or the setting `{name}`, and not both.")
        if self.visits and self.visit_id:
            raise ValueError("has `visits`, but no {visit} in its pattern for them to apply to. Remove one.")
        return self


class RefreshSettings(Section):
    """How and when the study is brought up to date. No result depends on these."""

    workers: int | None = Field(None, ge=1, description="Worker processes. Default: by the computer's cores.")
    scheduler: str | None = Field(None, description="The address of a dask.distributed scheduler to run visits on.")
    schedule: str = Field("0 2 * * *", description="When Dagster refreshes the study: cron, in the study's zone.")
    settle_s: float = Field(
        60.0, ge=0, description="How long a file must lie unchanged before the schedule or the sensor reads it."
    )
    large_tables_as_views: bool = Field(
        False, description="Publish the largest tables as views over their Parquet files instead of copying them."
    )
    dagster_home: str | None = Field(
        None, description="The folder with your team's dagster.yaml, to record runs there. Default: the study's own."
    )
    report_url: str = Field(
        "http://127.0.0.1:8050", pattern="^https?://", description="Where Dagster's links to the report lead."
    )

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str) -> str:
        fields = schedule.lower().split()
        if fields not in (["@hourly"], ["@daily"], ["@weekly"], ["@monthly"]) and not (
            len(fields) == len(_CRON_RANGES) and all(map(_is_cron_field, fields, _CRON_RANGES))
        ):
            raise ValueError(f'is "{schedule}", which is not cron. For 02:30 every night, write "30 2 * * *".')
        return " ".join(fields)


class NotifySettings(Section):
    """What the messages to WEARABLE_NOTIFY may say."""

    name_subjects: bool = Field(
        False, description="Let the messages to WEARABLE_NOTIFY name subjects, visits and files, and quote errors."
    )


class MonitorSettings(Section):
    """Where `wearable monitor` hears the watches. No result depends on these."""

    broker: Annotated[str, AfterValidator(check_broker_url)] | None = Field(
        None, description='The MQTT broker, such as "mqtt://127.0.0.1:1883", or mqtts:// for TLS.'
    )
    topic: str = Field("v1/devices/me/telemetry", min_length=1, description="The topic that the watches publish to.")
    ca_file: str | None = Field(
        None, description="The certificate that signed the broker's, relative to the study. Default: the system's."
    )
    silent_after_min: float = Field(5, gt=0, description="Report a wrist that has sent nothing new for this long.")


class StudySettings(Section):
    """The top of study.toml."""

    name: str = Field(min_length=1, description="The study's name in reports. Default: the folder's.")
    timezone: Zone = Field("UTC", description='Where the devices are worn, such as "Europe/London".')
    key_prefix: str = Field("", description="The first part of Dagster's asset keys. Default: made from the name.")
    simulated: bool = Field(False, description="Whether the data is simulated. Reports then say so.")
    tables: Tables = Tables()
    scales: dict[str, ScaleSection] = Field({}, description="[scales.NAME] for each clinical scale.")
    recordings: tuple[RecordingSettings, ...] = (RecordingSettings(),)
    refresh: RefreshSettings = RefreshSettings()
    notify: NotifySettings = NotifySettings()
    monitor: MonitorSettings = MonitorSettings()

    @field_validator("key_prefix")
    @classmethod
    def _is_a_dagster_name(cls, prefix: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_]*", prefix) or prefix in RESERVED_PREFIXES:
            raise ValueError(f'is "{prefix}". Use letters, digits and _, and no word that Python or Dagster reserves.')
        return prefix


def _is_cron_field(field: str, bounds: tuple[int, int]) -> bool:
    value = rf"[0-9]+|{_CRON_NAMES}" if bounds[1] in (7, 12) else "[0-9]+"
    for part in field.split(","):
        found = re.fullmatch(rf"(?:\*|({value})(?:-({value}))?)(?:/[1-9][0-9]*)?", part)
        if not found or any(n and n.isdigit() and not bounds[0] <= int(n) <= bounds[1] for n in found.groups()):
            return False
    return True
