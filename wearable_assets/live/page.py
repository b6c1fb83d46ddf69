"""The ward page: one file, which reloads itself and says so when the monitor no longer writes it."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wearable_assets.live.bed import Alarm, Bed
from wearable_assets.live.events import written
from wearable_assets.live.ward import Ward
from wearable_assets.readers.durations import duration_text
from wearable_assets.samples import US_PER_MIN, US_PER_S, WRISTS
from wearable_assets.store.atomic import write_text
from wearable_assets.study.order import natural_key

EVERY_S = 3
LATE_US = 2 * US_PER_MIN
RECENT_US = 4 * 60 * US_PER_MIN  # an alarm marks its bed for the longest pause
ALARMS_SHOWN = 5
_STATES = ("Alarm", "Not watched", "Waiting for data", "Too little movement to tell", "No alarm")


def lateness(alarm: Alarm) -> str:
    late_us = alarm.raised_us - alarm.test.time_us
    return f" Its data came {duration_text(late_us // US_PER_S)} late." if late_us > LATE_US else ""


def write_ward_page(ward: Ward, now_us: int, *, stopped: bool = False) -> None:
    settings = ward.roster.project.settings
    standing = ward.troubles.standing.values()
    is_deaf = stopped or any(event.name in ("broker_lost", "disk_failed") for event in standing)
    beds = [
        _bed(ward, bed, now_us, is_deaf)
        for key, bed in ward.beds.items()
        if ward.is_expected(key, now_us)
        or any(now_us - (ward.heard[key, w].received_us or 0) < RECENT_US for w in WRISTS)
    ]
    page = _template().render(
        study=settings.name,
        simulated=settings.simulated,
        stopped=stopped,
        written_ms=now_us // 1000,
        time=_clock(now_us, settings.timezone),
        every_s=EVERY_S,
        beds=sorted(beds, key=lambda bed: (_STATES.index(bed["state"]), natural_key(bed["name"]))),
        troubles=[event.message for event in standing if not event.key] + [p.message for p in ward.roster.problems],
        dropped=", ".join(f"{count:,} {why}" for why, count in sorted(ward.dropped.items())),
    )
    write_text(ward.live.page, page)


def _clock(time_us: int, zone: str) -> str:
    return written(time_us, zone)[:19].replace("T", " ")


def _bed(ward: Ward, bed: Bed, now_us: int, is_deaf: bool) -> dict[str, Any]:
    key, test, zone = bed.key, bed.record.last_test, ward.roster.zone_of(bed.key)
    troubles = [event for event in ward.troubles.standing.values() if event.key == key]
    untested = ward.roster.why_untested(key)
    if any(now_us - alarm.raised_us < RECENT_US for alarm in bed.record.alarms):
        state = "Alarm"
    elif is_deaf or untested or any(event.name == "silent" for event in troubles):
        state = "Not watched"
    elif test is None or now_us - test.time_us > 2 * ward.roster.monitor.rules.test_every_min * US_PER_MIN:
        state = "Waiting for data"
    else:
        state = "Too little movement to tell" if test.statistic is None else "No alarm"
    label = ward.roster.bed_of(key)
    return {
        "name": f"Bed {label}: {key}" if label else str(key),
        "state": state,
        "troubles": [event.message for event in troubles] + [f"It is not tested: {untested}."] * bool(untested),
        "test": test,
        "tested_at": test and _clock(test.time_us, zone),
        "wrists": [
            (wrist, newest_us and _clock(newest_us, zone), ward.heard[key, wrist].battery)
            for wrist in WRISTS
            for newest_us in [bed.journals[wrist].newest_us]
        ],
        "alarms": [
            f"{_clock(alarm.test.time_us, zone)}: the {alarm.test.weaker_side} arm is weaker.{lateness(alarm)}"
            for alarm in reversed(bed.record.alarms[-ALARMS_SHOWN:])
        ],
    }


@cache
def _template() -> Template:
    loader = PackageLoader("wearable_assets.live", "")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template("ward.html")
