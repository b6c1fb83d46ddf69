"""Checks of the arguments that several public functions take. Each error names the argument and the remedy."""

from collections.abc import Collection
from datetime import datetime
from typing import TypeVar

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.study.settings import settings_from
from wearable_assets.study.spelling import did_you_mean

T = TypeVar("T", bound=str)


def one_of(name: str, value: object, choices: Collection[T]) -> T:
    for choice in choices:
        if isinstance(value, str) and value == choice:
            return choice
    raise InputError(f"{name} is {value!r}.{did_you_mean(str(value), choices)} Choose from {', '.join(choices)}.")


def as_zone(timezone: object) -> str | None:
    return None if timezone is None else settings_from({"timezone": str(timezone)}, {}, "the arguments").timezone


def as_moment(name: str, value: object) -> datetime:
    try:
        text = str(value.astype("datetime64[us]")) if isinstance(value, np.datetime64) else value
        return datetime.fromisoformat(text.isoformat() if isinstance(text, datetime) else text)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f'{name} is {value!r}. Give a datetime, or text such as "2024-03-04 09:30".') from None
