"""The clinical scales that the biomarker is judged by, and the change from a wrist's first visit to its last."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wearable_assets.samples import FloatArray, IntArray
from wearable_assets.stats.reliability import minimum_detectable_change, standard_error_of_measurement
from wearable_assets.study.columns import SCORES, Scale

PAPER_SCALES = ("arat", "fma_ue")
TARGET = "target"


@dataclass(frozen=True)
class ClinicalScale:
    """A scale, counted in points from its worst score, so that more is always better.

    key: its column in the study's visits, and its name in metrics.
    """

    key: str
    declared: Scale

    @property
    def column(self) -> str:
        """Its column in our own frames, where a user's name could collide."""
        return self.key if self.key in PAPER_SCALES else TARGET

    @property
    def label(self) -> str:
        return self.declared.name

    @property
    def span(self) -> float:
        return self.declared.highest - self.declared.lowest

    def points(self, scores: pl.Expr) -> pl.Expr:
        return scores - self.declared.lowest if self.declared.higher_is_better else self.declared.highest - scores

    @property
    def control_points(self) -> pl.Expr:
        """What a control is given, as the paper gives them the top ARAT. On another scale their own score counts."""
        usual = self.declared.control_score
        given = pl.lit(self.span, pl.Float64) if usual is None else self.points(pl.lit(usual, pl.Float64))
        return given if self.key in PAPER_SCALES else pl.col(TARGET).fill_null(given)

    def mdc(self, patient_points: FloatArray, scale_icc: float) -> float:
        """The change that makes a responder: as declared, or from the scale's ICC and these patients' spread."""
        sd = float(patient_points.std(ddof=1))
        return self.declared.mdc or minimum_detectable_change(standard_error_of_measurement(sd, scale_icc))


class Scales:
    """ARAT, FMA-UE and, if it is another, the scale that the model was trained on.

    A frozen model's target may be unknown to the study. ARAT then stands in for it.
    """

    def __init__(self, target: str = "arat", declared: Mapping[str, Scale] = SCORES) -> None:
        target = target if target in declared else "arat"
        self._scales = {key: ClinicalScale(key, declared[key]) for key in (*PAPER_SCALES, target)}
        self.target, self.arat, self.fma_ue = (self._scales[key] for key in (target, *PAPER_SCALES))

    def __iter__(self) -> Iterator[ClinicalScale]:
        return iter(self._scales.values())


def first_and_last(series: NDArray[np.generic]) -> tuple[IntArray, IntArray]:
    """The first and the last row of each series that has two or more, given each row's series in time order."""
    _, first, counts = np.unique(series, return_index=True, return_counts=True)
    last = len(series) - 1 - np.unique(series[::-1], return_index=True)[1]
    return first[counts > 1], last[counts > 1]
