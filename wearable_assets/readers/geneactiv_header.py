"""What the header of a GENEActiv file says of its device. The .bin has `key:value`, and its CSV export `key,value`."""

import re
from datetime import date, datetime, timedelta

from wearable_assets.readers.clock_drift import ClockDrift, stated_drift

NOT_BEFORE = date(2011, 1, 1)  # a clock that has lost its power starts again in September 2010
RESET_US = 1_284_628_134_000_000  # 2010-09-16 09:08:54, which is the Config Time of such a device
_TIME = r"(\d{4})-(\d\d?)-(\d\d?) +(\d\d?):(\d\d?):(\d\d?)(?:[:.,](\d{1,3}))?(?!\d)"


def time_us(header: str, key: str) -> int | None:
    """A field's time on the device's clock. Old software pads no number, so `8:5` is 8 s and 5 ms."""
    found = re.search(rf"{key}[^\w\n]+{_TIME}", header, re.IGNORECASE)
    if not found:
        return None
    year, month, day, hour, minute, second, millis = (int(part or 0) for part in found.groups())
    try:
        time = datetime(year, month, day, hour, minute, second, 1000 * millis)
    except ValueError:
        return None
    return (time - datetime(1970, 1, 1)) // timedelta(microseconds=1)


def serial(header: str) -> str | None:
    """The serial code with its six digits. The CSV export drops the leading zeros."""
    found = re.search(r"Device Unique Serial Code[^\w\n]+(\w{1,20})", header, re.IGNORECASE)
    return found[1].zfill(6) if found else None


def utc_offset_s(header: str) -> int | None:
    """The offset of the computer that set the clock."""
    zone = re.search(
        r"Time Zone[^\w\n]+(?:GMT|UTC) *([-+]?) *(0?\d|1[0-4])(?::?([0-5]\d))?[\"\s\0,;]*$",
        header,
        re.IGNORECASE | re.MULTILINE,
    )
    return (-1 if zone[1] == "-" else 1) * (int(zone[2]) * 3600 + int(zone[3] or 0) * 60) if zone else None


def drift(header: str, warnings: list[str]) -> ClockDrift | None:
    """The drift between setting up and extraction. It follows the operator's notes, which may have several lines."""
    set_us = time_us(header, "Config Time")
    if set_us is not None and 0 <= set_us - RESET_US < 1_000_000:
        warnings.append(
            "The header's Config Time is 2010-09-16 09:08:54, so the device was reset and the drift that it states "
            "means nothing. The times were not corrected: check the recording's start."
        )
        return None
    return stated_drift(header, set_us, time_us(header, "Extract Time"), warnings)
