"""The bytes of ActiGraph's formats: finding the records of log.bin, and unpacking samples."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wearable_assets.readers.stream import MAX_DAYS
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray, IntArray

ACTIVITY_12_BIT, EVENT, WEAR_SENSOR, PARAMETERS, ACTIVITY_16_BIT = 0, 3, 13, 21, 26
ACTIVITY_XYZ, TEMPERATURE = 27, 30  # of a CentrePoint watch
ACTIVITIES = (ACTIVITY_12_BIT, ACTIVITY_16_BIT, ACTIVITY_XYZ)
HELD = -1
SEPARATOR = 0x1E
HEAD_BYTES = 8
FARTHEST_S = MAX_DAYS * 86_400

LogBytes = NDArray[np.uint8]
# Its type, its second, the offset and size of its payload, the bytes that were skipped before it, and whether those
# were damage (1) or only padding (0). As lists, so many would set off the garbage collector for a tenth of a visit.
LogRecord = tuple[int, int, int, int, int, int]


class RecordScanner:
    """Finds the records whose checksum holds, in a stream that comes in pieces."""

    def __init__(self) -> None:
        self._rest = b""
        self._state = np.zeros(3, np.int64)

    def scan(self, piece: bytes) -> tuple[bytes, list[LogRecord]]:
        """A buffer and its records. An empty piece marks the end of the stream."""
        buffer = self._rest + piece
        octets = np.frombuffer(buffer, np.uint8)
        rows = np.empty((len(buffer) // (HEAD_BYTES + 1) + 1, 6), np.int64)
        count, used = find_records(octets, np.bitwise_xor.accumulate(octets), not piece, self._state, rows)
        self._rest = buffer[used:]
        return buffer, list(zip(*rows[:count].T.tolist(), strict=True))

    @property
    def damaged_bytes_at_end(self) -> int:
        """The bytes after the last record, unless they are only padding."""
        return int(self._state[0] * self._state[1])


@njit(cache=True)
def find_records(
    octets: LogBytes, running_xor: LogBytes, final: bool, state: IntArray, rows: IntArray
) -> tuple[int, int]:
    """Fill `rows`, and return how many there are and how many bytes were used. `state` carries to the next buffer."""
    skipped, damaged, last_second = state[0], state[1], state[2]
    at = count = 0
    while at < len(octets):
        if octets[at] == SEPARATOR:
            size = 0
            if at + HEAD_BYTES <= len(octets):
                size = int(np.int64(octets[at + 6]) | np.int64(octets[at + 7]) << 8)
            end = at + HEAD_BYTES + size + 1
            if end >= len(octets) and not final:
                break
            if end <= len(octets) and running_xor[end - 1] ^ running_xor[at] ^ SEPARATOR == 0xFF:
                second = 0
                for place in range(4):
                    second |= int(np.int64(octets[at + 2 + place]) << 8 * place)
                # One byte of checksum holds by chance too often to find the way back in after damage.
                near = last_second == 0 or abs(second - last_second) <= FARTHEST_S
                if not damaged or (near and (end == len(octets) or octets[end] == SEPARATOR or octets[end] == 0)):
                    rows[count, 0], rows[count, 1], rows[count, 2] = octets[at + 1], second, at + HEAD_BYTES
                    rows[count, 3], rows[count, 4], rows[count, 5] = size, skipped, damaged
                    count, at, skipped, damaged, last_second = count + 1, end, 0, 0, second
                    continue
        if octets[at] != 0 and octets[at] != 0xFF:
            damaged = 1
        skipped, at = skipped + 1, at + 1
    state[0], state[1], state[2] = skipped, damaged, last_second
    return count, at


@njit(cache=True)
def unpack_seconds(
    octets: LogBytes,
    seconds: IntArray,
    rate_hz: int,
    scale: float,
    last: FloatArray,
    time_us: IntArray,
    xyz: FloatArray,
    filled: BoolArray,
) -> int:
    """Fill the last three arrays, and return the number of rows of zeros.

    seconds: (n, 4), each one's time, record type or `HELD`, start in half bytes, and number of samples.
    last: the last measured sample, which a `HELD` second repeats. It is kept up to date.
    """
    row = zeros = 0
    for index in range(len(seconds)):
        second, kind, start, samples = seconds[index, 0], seconds[index, 1], seconds[index, 2], seconds[index, 3]
        for sample in range(samples):
            if kind == ACTIVITY_16_BIT:
                for axis in range(3):
                    at = (start >> 1) + 6 * sample + 2 * axis
                    level = np.int64(octets[at]) | np.int64(octets[at + 1]) << 8
                    last[axis] = ((level ^ 0x8000) - 0x8000) / scale
            elif kind != HELD:
                for stored in range(3):
                    at = start + 9 * sample + 3 * stored
                    pair = np.int64(octets[at >> 1]) << 8 | np.int64(octets[(at >> 1) + 1])
                    level = pair & 0xFFF if at & 1 else pair >> 4
                    axis = stored if stored == 2 or kind == ACTIVITY_XYZ else 1 - stored  # else stored as y, x, z
                    last[axis] = ((level ^ 0x800) - 0x800) / scale
            time_us[row] = second * US_PER_S + np.int64(sample * US_PER_S / rate_hz + 0.5)
            xyz[row, 0], xyz[row, 1], xyz[row, 2] = last[0], last[1], last[2]
            filled[row] = kind == HELD
            zeros += last[0] == 0 and last[1] == 0 and last[2] == 0
            row += 1
    return zeros
