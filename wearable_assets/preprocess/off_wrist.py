"""Whether a watch that does not move is off the wrist.

A paralysed arm is nearly as still as a table, and so is an arm in deep sleep. A spell is therefore masked only when
something besides its stillness speaks against wear, or when it lasts longer than any arm keeps one posture. What is
left in doubt is kept, and reported as suspected.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from wearable_assets.preprocess.motionless import MinuteRun, motionless_runs, posture_steps_mg, postures_mg, runs_where
from wearable_assets.preprocess.periods import Interval, WearPeriod, overlap_us
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.samples import US_PER_MIN

_ACTIVE_MG = 30  # a minute's movement; several times any sensor's noise
_WALKED_S = 120
_BUSY_SUSPECT_MIN, _BUSY_CLEAR_MIN = 15, 45  # of the other wrist: its wearer is awake, and is so for long
_LONG_MIN = 90  # a spell needs this to be masked on one of the weaker kinds of evidence
_CARRIED_MIN = 60
_SHIFT_MG = 5  # from one minute to the next, as even a weak arm does while its owner is awake
_CLOCK_SLACK_MIN = 2  # the other wrist's clock may be this far off
_NOISE_FLOOR = 1.5  # times the sensor's noise
_CREEP_MG = 30  # what a sensor drifts by as it cools
_FLAT = math.cos(math.radians(10))
_AROUND_MIN = 30


@dataclass(frozen=True)
class WearEvidence:
    """All that is known of one wrist.

    minutes: its survey's, with `noise_mg` and `resolution_mg` of the recording that each belongs to.
    other: the other wrist's minutes, if it has any.
    no_contact, contact: when a wear sensor felt no skin, and when it did.
    """

    minutes: pl.DataFrame
    sample_rate_hz: float
    other: pl.DataFrame | None = None
    no_contact: Sequence[Interval] = ()
    contact: Sequence[Interval] = ()

    @cached_property
    def worn_temperature_c(self) -> float | None:
        """What this thermometer reads while the watch moves."""
        return self.minutes.filter(pl.col("movement_mg") > _ACTIVE_MG)["temperature_c"].quantile(0.5)


def off_wrist_periods(wrist: WearEvidence, settings: CleaningSettings) -> Iterator[WearPeriod]:
    """They may overlap."""
    resolution_mg = wrist.minutes["resolution_mg"].quantile(1.0) or 0.0
    for run in motionless_runs(wrist.minutes, wrist.sample_rate_hz, resolution_mg):
        if len(run) >= min(settings.motionless_after_min, settings.off_wrist_after_min):
            yield from _judged(_MotionlessSpell(run, wrist), settings)
    cold = pl.col("temperature_c") < settings.off_wrist_below_c
    cold_and_still = wrist.minutes.select((cold & (pl.col("axis_sd_mg") < settings.still_sd_mg)).fill_null(False))
    for run in runs_where(wrist.minutes, cold_and_still.to_series().to_numpy()):
        if len(run) >= settings.off_wrist_after_min:
            yield WearPeriod(*run.interval, "off_wrist", evidence="The watch is still and cold.")
    for start_us, end_us in wrist.no_contact:
        minutes = MinuteRun(start_us // US_PER_MIN, end_us // US_PER_MIN).of(wrist.minutes)
        if (minutes["movement_mg"] > _ACTIVE_MG).sum() >= max(_CARRIED_MIN, len(minutes) / 2):
            evidence = "The wear sensor feels no skin, though the watch moves. It is carried, or its strap is loose."
            yield WearPeriod(start_us, end_us, "off_wrist", masked=False, evidence=evidence)


def _judged(spell: "_MotionlessSpell", settings: CleaningSettings) -> Iterator[WearPeriod]:
    """The verdict on one spell, from the strongest evidence down. There is none on what may well be rest."""

    def verdict(seen: str, *, masked: bool, stillness_only: bool = True) -> WearPeriod:
        return WearPeriod(
            *spell.run.interval, "off_wrist", masked, stillness_only, f"The watch keeps one posture{seen}."
        )

    length_min, temperature_c = len(spell.run), spell.minutes["temperature_c"]
    warm = (temperature_c.quantile(0.5) or -math.inf) >= settings.worn_above_c
    too_long = length_min >= 60 * settings.motionless_mask_h
    if (temperature_c < settings.off_wrist_below_c).sum() >= settings.off_wrist_after_min:
        yield verdict(" and is cold", masked=True, stillness_only=False)
    elif length_min < settings.motionless_after_min:
        return
    elif spell.has_cooled(settings):
        yield verdict(" and has cooled", masked=True, stillness_only=False)
    elif not warm and spell.lost_contact():
        yield verdict(", and its wear sensor feels no skin just then", masked=True, stillness_only=False)
    elif spell.beside["walking_s"].sum() >= _WALKED_S:
        clear = not warm and (length_min >= _LONG_MIN or spell.is_finely_measured())
        yield verdict(" while the other wrist walks", masked=clear and spell.is_lifeless())
    elif too_long:
        yield verdict(" for longer than an arm does", masked=not warm and spell.is_lifeless())
    elif warm:
        return
    elif (busy_min := (spell.beside["movement_mg"] > _ACTIVE_MG).sum()) >= _BUSY_SUSPECT_MIN:
        clear = (
            busy_min >= _BUSY_CLEAR_MIN
            and length_min >= _LONG_MIN
            and spell.is_finely_measured()
            and not spell.has_sign_of_wear()
        )
        yield verdict(" while the other wrist is busy", masked=clear and spell.is_lifeless())
    elif length_min >= 60 * settings.motionless_warn_h * spell.likeness_to_sleep():
        yield verdict(" for longer than is usual in sleep", masked=False)


@dataclass(frozen=True)
class _MotionlessSpell:
    """The questions that can be asked of a motionless run."""

    run: MinuteRun
    wrist: WearEvidence

    @cached_property
    def minutes(self) -> pl.DataFrame:
        return self.run.of(self.wrist.minutes)

    @cached_property
    def beside(self) -> pl.DataFrame:
        """The other wrist's minutes meanwhile."""
        inner = MinuteRun(self.run.first + _CLOCK_SLACK_MIN, self.run.end - _CLOCK_SLACK_MIN)
        return self.minutes.clear() if self.wrist.other is None else inner.of(self.wrist.other)

    def has_cooled(self, settings: CleaningSettings) -> bool:
        """Whether it ends below the warmth of skin, and well below what this watch reads when worn."""
        worn_c, late_c = (
            self.wrist.worn_temperature_c,
            self.minutes["temperature_c"][len(self.minutes) // 2 :].quantile(0.5),
        )
        if worn_c is None or late_c is None:
            return False
        return late_c < settings.worn_above_c and late_c <= worn_c - settings.off_wrist_cooling_c

    def lost_contact(self) -> bool:
        """Whether the wear sensor's spell is much the same as this one. A loose strap's goes on as the arm turns."""
        start_us, end_us = self.run.interval
        return any(
            min(end_us, until_us) - max(start_us, from_us) >= 0.75 * max(end_us - start_us, until_us - from_us)
            for from_us, until_us in self.wrist.no_contact
        )

    def is_lifeless(self) -> bool:
        """Whether there is nothing but the sensor's noise: no tremor, no creep, and no echo of the other arm."""
        floor_mg = pl.max_horizontal(_NOISE_FLOOR * pl.col("noise_mg"), pl.col("resolution_mg") / 2, 0.01)
        at_floor = self.minutes.select((pl.col("mean_sd_mg") <= floor_mg).mean()).item()
        low_mg, high_mg = np.quantile(postures_mg(self.minutes), [0.05, 0.95], axis=0)
        both = self.minutes.join(self.beside, on="minute")
        echo = both.select(pl.corr("movement_mg", "movement_mg_right", method="spearman")).item() or 0.0
        echoes = echo > 0.3 and echo * math.sqrt(len(both)) > 3  # three standard errors
        return bool(at_floor >= 0.75 and (high_mg - low_mg).max() <= _CREEP_MG and not echoes)

    def is_finely_measured(self) -> bool:
        """Whether slight movement would show. It does not in idle sleep, or where a step is larger than the noise."""
        awake = pl.col("measured_s") >= pl.col("covered_s") / 2
        fine = (pl.col("mean_sd_mg") >= pl.col("resolution_mg") / 2).fill_null(False)
        return bool(self.minutes.select((awake & fine).mean()).item() >= 0.75)

    def has_sign_of_wear(self) -> bool:
        """Whether the wear sensor feels skin, or the watch never moves at all, which a paralysed arm explains too."""
        start_us, end_us = self.run.interval
        touching_us = overlap_us(np.array([start_us]), np.array([end_us]), self.wrist.contact)[0]
        return touching_us >= (end_us - start_us) / 2 or not (self.wrist.minutes["movement_mg"] > _ACTIVE_MG).any()

    def likeness_to_sleep(self) -> float:
        """1 for a spell like those of a night. Less between two restless spells, or if it lies flat beside one."""
        posture_mg = np.median(postures_mg(self.minutes), axis=0)
        flat = np.abs(posture_mg).max() >= _FLAT * np.linalg.norm(posture_mg)
        sides = (
            MinuteRun(self.run.first - _AROUND_MIN, self.run.first),
            MinuteRun(self.run.end, self.run.end + _AROUND_MIN),
        )
        shifts = [posture_steps_mg(side.of(self.wrist.minutes)) > _SHIFT_MG for side in sides]
        before, after = (steps.sum() >= 0.6 * len(steps) for steps in shifts)
        return (1 / 2 if before and after else 1) * (2 / 3 if flat and (before or after) else 1)
