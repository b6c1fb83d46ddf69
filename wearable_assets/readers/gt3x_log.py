"""What the records of an ActiGraph log.bin say about each second: measured, held in idle sleep, or missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wearable_assets.errors import InputError
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.gt3x_records import ACTIVITIES, ACTIVITY_16_BIT, EVENT, HELD, WEAR_SENSOR, LogRecord
from wearable_assets.readers.guards import check_span
from wearable_assets.samples import US_PER_S

Second = tuple[int, int, int, int]  # a row for `unpack_seconds`
Cause = Literal["usb", "damage", "end"]

FALLS_ASLEEP, WAKES = b"\x08", b"\x09"
LONGEST_SILENCE_S = 600
HEARTBEAT_S = 60  # a device that runs logs its battery every minute, also in idle sleep


@dataclass
class Timeline:
    """Follows the records in order, and counts what was lost.

    may_sleep: false where the device says that idle sleep is off. Old firmware does not log falling asleep.
    stop_s: when the recording stopped, where the header says so.
    wear_sensor: is given each change of the skin-contact sensor, as `SampleStream` has them.
    end_s: the second after the last one that was given.
    running_until_s: how long an unbroken series of records shows that the device was on.
    asleep, slept: whether it is in idle sleep, and whether it was at some time since the last measured second.
    interruption: why nothing is known of the time since `end_s`.
    """

    path: Path
    rate_hz: int
    may_sleep: bool
    stop_s: int | None
    wear_sensor: list[tuple[int, bool]]
    first_s: int | None = None
    end_s: int = 0
    running_until_s: int = 0
    asleep: bool = False
    slept: bool = False
    interruption: Cause | None = None
    measured_s: int = 0
    lost_s: int = 0
    damaged_bytes: int = 0
    misfits: int = 0
    mistimed: int = 0

    def follow(self, buffer: bytes, records: list[LogRecord]) -> Iterator[Second]:
        """The seconds that these records give."""
        for index, (kind, second, start, size, skipped, damaged) in enumerate(records):
            is_activity = kind in ACTIVITIES
            blanked = is_activity and skipped >= size > 1 and second > self.end_s and not self.slept
            if damaged or (blanked and self.first_s is not None and not self.interruption):
                self.damaged_bytes += skipped
                yield from self._interrupt("damage", self.running_until_s if self.asleep else self.end_s)
            if not is_activity:
                if 0 < second - self.running_until_s <= LONGEST_SILENCE_S:
                    self.running_until_s = second
                if kind == EVENT and (event := buffer[start : start + size]) in (FALLS_ASLEEP, WAKES):
                    self.asleep = event == FALLS_ASLEEP
                    self.slept = True
                elif kind == WEAR_SENSOR and size > 4:
                    self._note_contact(second * US_PER_S, buffer[start + 4] == 1)
            elif size <= 1:
                running = second - self.running_until_s <= LONGEST_SILENCE_S
                yield from self._interrupt("usb", second if running else self.running_until_s)
            else:
                samples = size // 6 if kind == ACTIVITY_16_BIT else size * 2 // 9
                self.misfits += samples != self.rate_hz
                later = records[index + 1 : index + 2]
                stray = second > self.end_s and any(self.end_s <= other[1] < second - HEARTBEAT_S for other in later)
                if samples > self.rate_hz or second < self.end_s or (stray and self.first_s is not None):
                    self.mistimed += 1
                    self.interruption = self.interruption or ("damage" if second >= self.end_s else None)
                    continue
                if second != self.end_s:
                    yield from self._bridge(second)
                yield second, kind, 2 * start, samples
                self.measured_s += 1
                self.end_s = self.running_until_s = second + 1
                self.asleep = self.slept = False
                self.interruption = None

    def finish(self) -> Iterator[Second]:
        """The seconds of an idle sleep that lasted to the end of the recording."""
        if self.misfits > max(self.measured_s, 2) / 2:
            raise InputError(
                f"{self.path}: the header states {self.rate_hz} Hz, but the records hold another number of samples "
                "a second. Download the file from the device again."
            )
        if self.asleep:
            stopped = self.stop_s is not None and self.stop_s - self.running_until_s <= HEARTBEAT_S
            yield from self._interrupt("end", self.stop_s if stopped and self.stop_s else self.running_until_s)

    def ends_before(self, second: int | None) -> bool:
        """Whether the records stop well before this time, with no USB connection to explain it."""
        return second is not None and self.interruption != "usb" and second - self.running_until_s > HEARTBEAT_S

    def warnings(self) -> list[str]:
        """What was lost, for the user."""
        warnings, lost = [], duration_text(self.lost_s)
        if self.damaged_bytes:
            warnings.append(f"{self.damaged_bytes:,} bytes of damaged records were skipped: {lost} are missing.")
        elif self.lost_s:
            warnings.append(f"{lost} are missing, though the device was neither asleep nor connected.")
        if self.mistimed:
            warnings.append(f"Records that were left out because their time or size is wrong: {self.mistimed:,}.")
        return warnings

    def _note_contact(self, time_us: int, worn: bool) -> None:
        if not self.wear_sensor or (time_us > self.wear_sensor[-1][0] and worn != self.wear_sensor[-1][1]):
            self.wear_sensor.append((time_us, worn))

    def _bridge(self, second: int) -> Iterator[Second]:
        """The time between the last measured second and this one."""
        if self.first_s is None:
            self.first_s = second
            return
        check_span(self.path, second - self.first_s)
        if not self.interruption and (self.may_sleep or self.slept):
            yield from self._hold(second)
        elif self.interruption != "usb":
            self.lost_s += second - self.end_s

    def _interrupt(self, cause: Cause, running_until_s: int) -> Iterator[Second]:
        """From here to the next measured second, nothing is known of the wrist."""
        if self.first_s is not None and not self.interruption and (self.may_sleep or self.slept):
            yield from self._hold(min(running_until_s, self.stop_s or running_until_s))
        self.interruption = self.interruption or cause

    def _hold(self, until_s: int) -> Iterator[Second]:
        for second in range(self.end_s, until_s):
            yield second, HELD, 0, self.rate_hz
        self.end_s = max(self.end_s, until_s)
