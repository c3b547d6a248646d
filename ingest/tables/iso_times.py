"""A compiled short cut for timestamps in ISO 8601. `timestamps` reads these too, more slowly."""

import numpy as np

from barstress.ingest.tables.text_loops import Bytes, Places, byte_at, read_digits, word_at
from barstress.models.arrays import IntArray
from barstress.models.compiled import inlined, kernel

_SPACE, _PLUS, _MINUS, _DOT, _COLON, _UPPER_T, _UPPER_Z = b" +-.:TZ"
_NO_MINUTE = -1
_POWERS = 10 ** np.arange(10)


@inlined
def _field(data: Bytes, at: int, digits: int) -> int:
    """The number with exactly so many digits at `at`, or -1."""
    value, end = read_digits(data, at, np.uint64(0))
    return int(np.int64(value)) if end - at == digits else -1


@inlined
def _minute_s(data: Bytes, at: int, month_starts: IntArray) -> int:
    """The seconds since 1970 of "2026-03-01T08:00"."""
    marks = (byte_at(data, at + 10) == _UPPER_T) | (byte_at(data, at + 10) == _SPACE)
    marks &= (byte_at(data, at + 4) == _MINUS) & (byte_at(data, at + 7) == _MINUS)
    marks &= byte_at(data, at + 13) == _COLON
    year, month, day = _field(data, at, 4), _field(data, at + 5, 2), _field(data, at + 8, 2)
    hour, minute = _field(data, at + 11, 2), _field(data, at + 14, 2)
    if not marks or min(year - 1900, month - 1, day - 1, hour, minute) < 0:
        return _NO_MINUTE
    if max(year - 2199, month - 12, hour - 23, minute - 59) > 0:
        return _NO_MINUTE
    index = (year - 1900) * 12 + month - 1
    days = month_starts[index] + day - 1
    if days >= month_starts[index + 1]:
        return _NO_MINUTE
    return int(days * 86_400 + hour * 3600 + minute * 60)


@kernel
def iso_times(
    data: Bytes, spans: Places, column: int, month_starts: IntArray, out: IntArray
) -> bool:
    """Wall time and offset in ns, if every cell is like "2026-03-01T08:00:00.25+01:00".

    This is how machines write time. `out[1]` is left as it is where a cell has no zone.
    """
    day_word = minute_word = np.uint64(0)
    minute_s = 0
    for row in range(out.shape[1]):
        at, end = int(spans[row, column, 0]), int(spans[row, column, 1])
        if end - at < 19 or byte_at(data, at + 16) != _COLON:
            return False
        # Rows mostly share their minute, which is then taken apart only once.
        if not row or word_at(data, at) != day_word or word_at(data, at + 8) != minute_word:
            day_word, minute_word = word_at(data, at), word_at(data, at + 8)
            minute_s = _minute_s(data, at, month_starts)
        second = _field(data, at + 17, 2)
        if minute_s == _NO_MINUTE or not 0 <= second <= 59:
            return False
        out[0, row] = (minute_s + second) * 1_000_000_000
        at += 19
        if byte_at(data, at) == _DOT:
            fraction, stop = read_digits(data, at + 1, np.uint64(0))
            if stop - at > 10 or stop - at == 1:
                return False
            out[0, row] += np.int64(fraction) * _POWERS[10 - (stop - at)]
            at = stop
        sign = byte_at(data, at)
        if end - at == 1 and sign == _UPPER_Z:
            out[1, row], at = 0, end
        elif end - at == 6 and (sign == _PLUS) | (sign == _MINUS):
            hour, minute = _field(data, at + 1, 2), _field(data, at + 4, 2)
            if min(hour, minute, 13 - hour, 59 - minute) < 0 or byte_at(data, at + 3) != _COLON:
                return False
            offset_s = (hour * 3600 + minute * 60) * (1 if sign == _PLUS else -1)
            out[1, row], at = offset_s * 1_000_000_000, end
        if at != end:
            return False
    return True
