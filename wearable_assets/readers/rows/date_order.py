"""Decide whether 01/02/2024 is in January or February from what else the file says, and never by guessing."""

from itertools import pairwise

import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.dates import ORDERS, DateOrder, evident_order, parse_date, readings
from wearable_assets.readers.rows.losses import Losses
from wearable_assets.readers.rows.stamps import DAY_US, days_in, midnight_us, stamps_of
from wearable_assets.readers.rows.stream import RowSource
from wearable_assets.readers.stream import MAX_DAYS, MAX_RATE_HZ


def order_from_rows(source: RowSource) -> DateOrder:
    """The one order in which all the file's dates are dates, or are a day apart. Reads on until that is clear."""
    days: dict[str, None] = {}
    for frame in source.frames(Losses()):
        stamps = stamps_of(frame.filter(~pl.col("damaged")))
        days |= dict.fromkeys(days_in(stamps))
        if not days:
            return "ymd"
        dates = [readings(day) for day in days]
        if len(dates[0]) == 1:
            return next(iter(dates[0]))
        valid = [order for order in dates[0] if all(order in meanings for meanings in dates)]
        daily = [order for order in valid if all(abs((b[order] - a[order]).days) == 1 for a, b in pairwise(dates))]
        for orders in (valid, daily):
            if len(orders) == 1:
                return orders[0]
        if len(days) > MAX_DAYS or (len(stamps) > MAX_RATE_HZ and stamps[0] == stamps[-1]):  # no midnight will come
            break
    for day in days:
        if not evident_order(day):
            either = " or ".join(f'{date.isoformat()} ("{order}")' for order, date in readings(day).items())
            raise InputError(f"{source.path}: the date {day} could be {either}. Set date_order in [recordings.table].")
    return "dmy"  # each date has points, or is like 03/03/2024


def order_from_header(stamps: pl.Series, start_us: int | None, declared: DateOrder | None) -> DateOrder | None:
    """The order that puts the first stamp soonest after the header's start, or None if the stamps don't tell.

    It may not be the declared one: a spreadsheet rewrites the stamps in its own order, but not the header.
    """
    days = days_in(stamps.head(100))
    if not days:
        return None
    orders = (declared, *ORDERS) if declared else ORDERS
    dates = {order: date for order in orders if (date := parse_date(days[0], order))}
    if start_us is not None:
        after_us = {order: midnight_us(date) - start_us for order, date in dates.items()}
        if near := [order for order in dates if -DAY_US < after_us[order] < MAX_DAYS * DAY_US]:
            return min(near, key=after_us.__getitem__)
    return declared if declared in dates else evident_order(days[0])
