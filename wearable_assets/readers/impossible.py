"""Values that no sensor on a wrist can have measured, such as 2e7 g. They become a gap, and the rest is kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray, Samples

WIDEST_USUAL_RANGE_G = 16.0
MARGIN = 1.25  # a calibration takes a clipped value a little past the range
FEW_RUNS = 20
NO_SPREADSHEET = "Export the raw data again, and don't save it from a spreadsheet."


@dataclass
class ImpossibleValues:
    """Takes them out of one pass over a file, and adds to `stretches` where they were."""

    path: Path
    range_g: float
    sample_rate_hz: float
    stretches: list[tuple[int, int]]
    count: int = 0

    def beyond(self, xyz: FloatArray) -> BoolArray:
        """Which samples have such a value. Raises `InputError` if they are ordinary ones that lost a decimal mark."""
        limit_g = MARGIN * self.range_g
        if -limit_g <= xyz.min() and xyz.max() <= limit_g:
            return np.zeros(len(xyz), np.bool_)
        size = np.abs(xyz)
        large, rest = np.unique(size[size > limit_g]), size[size <= limit_g]
        # A spreadsheet that takes the point for a thousands separator reads 1.006 as 1006, but leaves 0.998 alone.
        are_thousands = len(large) > 2 and 1000 <= large[0] < 1e5 and not (large % 1).any()
        if are_thousands and rest.max(initial=0) <= 1 and (rest % 1).any():
            raise InputError(
                f"{self.path}: no value lies between 1 and {large[0]:g} g, so a spreadsheet has dropped the decimal "
                f"marks. {NO_SPREADSHEET}"
            )
        return np.asarray((size > limit_g).any(axis=1))

    def without(self, chunks: Iterator[Samples]) -> Iterator[Samples]:
        """The possible samples. A fault comes in a few runs, so values that are wrong all over refuse the file."""
        kept = runs = 0
        for chunk in chunks:
            beyond = self.beyond(chunk.xyz)
            if beyond.any():
                edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False))
                for first, end in edges.reshape(-1, 2):
                    self._add(int(chunk.time_us[first]), int(chunk.time_us[end - 1]))
                runs, self.count, chunk = runs + len(edges) // 2, self.count + int(beyond.sum()), chunk[~beyond]
            kept += len(chunk)
            if runs > max(FEW_RUNS, kept / 50):
                raise self._refusal()
            if len(chunk):
                yield chunk
        if not kept:
            raise self._refusal()

    def warnings(self) -> list[str]:
        """What was left out, for the user."""
        limit = f"beyond {MARGIN * self.range_g:g} g, which the sensor cannot measure"
        return [f"{self.count:,} samples were left out because their values are impossible: {limit}."] * bool(
            self.count
        )

    def _add(self, first_us: int, last_us: int) -> None:
        period_us = round(US_PER_S / self.sample_rate_hz)
        if self.stretches and first_us - self.stretches[-1][1] < period_us / 2:
            first_us = self.stretches.pop()[0]
        self.stretches.append((first_us, last_us + period_us))

    def _refusal(self) -> InputError:
        return InputError(
            f"{self.path}: {self.count:,} samples all over the file are beyond a range of {self.range_g:g} g. Are "
            f"these counts, has a spreadsheet dropped the decimal marks, or is range_g wrong? {NO_SPREADSHEET}"
        )
