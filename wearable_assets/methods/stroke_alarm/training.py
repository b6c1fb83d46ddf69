"""Thresholds from controls, with α chosen on controls that the thresholds did not see."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.groups import Groups, fit_groups
from wearable_assets.methods.stroke_alarm.monitor import (
    Monitor,
    OperatingPoint,
    alarms_among,
    points_of,
    shortest_fired,
)
from wearable_assets.methods.stroke_alarm.settings import MonitorRules, ThresholdSettings
from wearable_assets.samples import FloatArray

ALPHAS = 10 ** (np.arange(-100, -13) / 20)  # from 0.00001 to 0.2, each 12% above the last


def choose_alpha(rates_per_day: FloatArray | None, target_per_day: float, days: float, tests_per_day: float) -> int:
    """The place in ALPHAS of the loosest α that meets the target, or of the strictest if none does.

    Controls too few to expect one alarm at the target are silent by luck at a loose α. Then α is also held to the
    target's share of all tests, which meets it even if no two windows fire together.
    """
    meets = np.full(len(ALPHAS), True) if rates_per_day is None else rates_per_day <= target_per_day
    if rates_per_day is None or days * target_per_day < 1:
        meets &= target_per_day / tests_per_day >= ALPHAS
    return int(np.flatnonzero(meets).max(initial=0))


class Trainer:
    """Monitors trained on all controls, or on all but a fold. Thresholds are fitted once for each set of folds.

    visits: the controls' `visit` (a number), `fold`, `monitored_h` and `moving_share`.
    sample: their decided windows, one ending every `sample_step_min`, in order.
    tested: their windows that end at a test.
    """

    def __init__(
        self,
        visits: pl.DataFrame,
        sample: pl.DataFrame,
        sample_step_min: int,
        tested: pl.DataFrame,
        settings: ThresholdSettings,
    ) -> None:
        self.visits, self.settings = visits, settings
        self.rules = MonitorRules(**MonitorRules.taken_from(settings).model_dump())
        self.folds: list[int] = sorted(set(visits["fold"]))
        folds = visits.select("visit", "fold")
        # A visit's first window is one independent window; each later one adds its new part.
        new_part = (sample_step_min / pl.col("window_min")).clip(upper_bound=1)
        independent = ((1 + (pl.len() - 1) * new_part) / pl.len()).over("visit", "window_min")
        sample = sample.join(folds, on="visit", maintain_order="left").with_columns(independent=independent)
        self._sample = {length: sample.filter(window_min=length) for length in sorted(set(sample["window_min"]))}
        self._tested = tested.join(folds, on="visit")
        self._fitted: dict[frozenset[int], dict[int, Groups]] = {}

    def fit(self, visits: pl.DataFrame) -> Monitor:
        """A monitor from the visits of some folds. It owes nothing to the others: neither its thresholds nor its α."""
        left_out = frozenset(self.folds) - set(visits["fold"])
        hours = float(visits["monitored_h"].to_numpy().sum())
        groups = self._groups(left_out)
        folds = [fold for fold in self.folds if fold not in left_out]
        rates = None
        if len(folds) > 1:
            rates = np.sum([self._alarms(fold, left_out | {fold}) for fold in folds], axis=0) / (hours / 24)
        tests_per_day = len(groups) * 1440 / self.rules.test_every_min
        targets = self.settings.targets_per_day()
        chosen = [choose_alpha(rates, target, hours / 24, tests_per_day) for target in targets]
        longest = self._sample[max(self._sample)].filter(~pl.col("fold").is_in(list(left_out)))
        moving = np.concatenate([visits["moving_share"].to_numpy(), longest["moving_share"].to_numpy()])
        return Monitor(
            {length: Groups(g.centres, g.thresholds[:, chosen], g.windows) for length, g in groups.items()},
            tuple(
                OperatingPoint(target, float(f"{ALPHAS[i]:.4g}"), None if rates is None else round(float(rates[i]), 6))
                for target, i in zip(targets, chosen, strict=True)
            ),
            self.settings.false_alarms_per_day,
            self.rules,
            (round(float(moving.min()), 6), round(float(moving.max()), 6)),
            round(hours, 3),
        )

    def _alarms(self, fold: int, left_out: frozenset[int]) -> list[int]:
        tests, shortest = shortest_fired(self._tested.filter(fold=fold), self._groups(left_out), len(ALPHAS))
        return [len(rows) for rows, _ in alarms_among(tests, shortest, self.rules)]

    def _groups(self, left_out: frozenset[int]) -> Mapping[int, Groups]:
        """A length with too few windows for one group takes the groups of the next shorter, whose windows vary more."""
        if left_out not in self._fitted:
            fitted = self._fitted[left_out] = {}
            for length, sample in self._sample.items():
                rows = sample.filter(~pl.col("fold").is_in(list(left_out)))
                independent = rows["independent"].to_numpy()
                k = min(int(independent.sum() / self.settings.windows_per_group + 1e-9), self.settings.max_groups)
                if k == 0 and fitted:
                    fitted[length] = fitted[max(fitted)]
                elif len(rows):
                    fitted[length] = fit_groups(
                        points_of(rows), rows["statistic"].to_numpy(), independent, ALPHAS, k or 1
                    )
        return self._fitted[left_out]
