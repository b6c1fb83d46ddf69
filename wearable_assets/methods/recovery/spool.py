"""Columns that are too long for memory. A wrist gives 100,000 segments a day, and a percentile needs them all."""

from collections.abc import Iterator
from copy import copy
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Spool:
    """A table of numbers in a scratch file, written in blocks of rows and read by column or by block."""

    def __init__(self, file: IO[bytes], columns: int, dtype: DTypeLike = np.float32) -> None:
        self._file, self._columns, self._dtype = file, columns, np.dtype(dtype)
        self._blocks: list[tuple[int, int, int]] = []  # the offset in bytes, the first row and the end
        self.rows = 0

    def append(self, rows: NDArray[Any]) -> None:
        if len(rows):
            self._blocks.append((self._file.seek(0, 2), self.rows, self.rows + len(rows)))
            self._file.write(rows.T.astype(self._dtype).tobytes())
            self.rows += len(rows)

    def part(self, rows: slice) -> "Spool":
        """These rows alone, numbered from 0, for reading."""
        start, stop, _ = rows.indices(self.rows)
        part = copy(self)
        part.rows = stop - start
        part._blocks = [
            (at, first - start, end - start) for at, first, end in self._blocks if first < stop and start < end
        ]
        return part

    def column(self, index: int, rows: slice = slice(None)) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.rows)
        values = np.empty(stop - start, self._dtype)
        for offset, first, end in self._blocks:
            low, high = max(first, start), min(end, stop)
            if low < high:
                values[low - start : high - start] = self._read(offset, index * (end - first) + low - first, high - low)
        return values

    def blocks(self) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        """Each block's row numbers and rows."""
        for offset, first, end in self._blocks:
            block = self._read(offset, 0, (end - first) * self._columns).reshape(self._columns, -1)
            low, high = max(first, 0), min(end, self.rows)
            yield slice(low, high), block[:, low - first : high - first].T.astype(np.float64)

    def _read(self, offset: int, skip: int, count: int) -> NDArray[Any]:
        self._file.seek(offset + skip * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)
