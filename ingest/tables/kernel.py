"""The compiled loop that cuts lines into cells and reads the plain numbers among them.

It decides nothing else: any other cell comes out as NaN, with its place in the text.
"""

import numpy as np

from barstress.ingest.tables.cells import ORDINARY_SIZE
from barstress.ingest.tables.text_loops import Bytes, Places, byte_at, read_digits, word_at
from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.compiled import inlined, kernel

_FEED, _TAB, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _LOWER_E = b'\n\t "+-0e'
# The powers of ten that a float holds exactly.
_POWERS = np.array([float(10**n) for n in range(23)])
# A quote still open after this many bytes was a character, not the start of a quoted cell.
_LONGEST_QUOTED = 65_536
_NOT_QUOTED, _STILL_OPEN = -1, -2


@inlined
def _is_padding(byte: int, separator: int) -> bool:
    return byte <= _SPACE and byte != _FEED and (byte != separator or separator == _SPACE)


@inlined
def _ends_cell(byte: int, separator: int) -> bool:
    return (byte == separator) | (byte == _FEED) | ((separator == _SPACE) & (byte == _TAB))


@kernel
def _long_quotient(digits: np.uint64, power: float) -> float:
    """digits / power correctly rounded, for more digits than a float holds; NaN near a tie.

    The exact remainder of a first quotient (by Dekker's product) gives its correction.
    """
    high = float(digits)
    low = float(np.int64(digits - np.uint64(high)))
    quotient = high / power
    split_q, split_p = quotient * 134217729.0, power * 134217729.0
    q1, p1 = split_q - (split_q - quotient), split_p - (split_p - power)
    q2, p2 = quotient - q1, power - p1
    product = quotient * power
    error = ((q1 * p1 - product) + q1 * p2 + q2 * p1) + q2 * p2
    correction = (((high - product) - error) + low) / power
    result = quotient + correction * (1 + 1e-9)
    return result if result == quotient + correction * (1 - 1e-9) else np.nan


@inlined
def _short_number(data: Bytes, at: int, decimal: int) -> tuple[float, int, int]:
    """Like `plain_number`, for up to 15 digits and no exponent. Also gives the decimal places."""
    negative = byte_at(data, at) == _MINUS
    first = at + negative
    digits, at = read_digits(data, first, np.uint64(0))
    count, places = at - first, 0
    if byte_at(data, at) == decimal:
        mark = at + 1
        digits, at = read_digits(data, mark, digits)
        places = at - mark
    if np.uint64(count + places - 1) >= np.uint64(15):
        return np.nan, at, 0
    return float(np.int64(digits)) / _POWERS[np.uint64(places)] * (1 - 2 * negative), at, places


@inlined
def plain_number(data: Bytes, at: int, decimal: int) -> tuple[float, int]:
    """The number that starts at `at`, and its end. NaN unless it is sure to equal float(text)."""
    sign = byte_at(data, at)
    first = at + ((sign == _MINUS) | (sign == _PLUS))
    digits, at = read_digits(data, first, np.uint64(0))
    count, exponent = at - first, 0
    if byte_at(data, at) == decimal:
        mark = at + 1
        digits, at = read_digits(data, mark, digits)
        exponent = mark - at
        count -= exponent
    while count > 19 and (byte_at(data, first) == _ZERO) | (byte_at(data, first) == decimal):
        count -= byte_at(data, first) == _ZERO
        first += 1
    if byte_at(data, at) | 32 == _LOWER_E:
        power_sign = byte_at(data, at + 1)
        mark = at + 1 + ((power_sign == _MINUS) | (power_sign == _PLUS))
        power, at = read_digits(data, mark, np.uint64(0))
        exponent += int(np.int64(power)) * (-1 if power_sign == _MINUS else 1)
        count *= (at > mark) & (at - mark < 5)
    value = np.nan
    if 0 < count <= 19 and -22 <= exponent <= 22:
        if digits <= np.uint64(2**53):
            # One operation on two exact floats is correctly rounded.
            whole = float(np.int64(digits))
            value = whole / _POWERS[-exponent] if exponent <= 0 else whole * _POWERS[exponent]
        elif exponent <= 0:
            value = _long_quotient(digits, _POWERS[-exponent])
    return (-value if sign == _MINUS else value), at


@kernel
def _closing_quote(data: Bytes, at: int, separator: int, columns: int, final: bool) -> int:
    """Where the cell that opens at `at` closes. A stray quote must not swallow the next rows."""
    limit = at + _LONGEST_QUOTED
    later_line, separators = False, 0
    at += 1
    while at < min(limit, len(data)):
        byte = byte_at(data, at)
        if byte == _QUOTE:
            after = at + 1
            if byte_at(data, after) == _QUOTE:
                at += 2
                continue
            while separator != _SPACE and _is_padding(byte_at(data, after), separator):
                after += 1
            return at if _ends_cell(byte_at(data, after), separator) else _NOT_QUOTED
        if byte == _FEED:
            later_line, separators = True, 0
        elif byte == separator and later_line:
            separators += 1
            if separators >= columns - 1:
                return _NOT_QUOTED
        at += 1
    return _NOT_QUOTED if final or at >= limit else _STILL_OPEN


@inlined
def _put(
    values: FloatArray, spans: Places, row: int, column: int, value: float, start: int, end: int
) -> None:
    values[np.uint64(column), np.uint64(row)] = value
    spans[np.uint64(row), np.uint64(column), 0] = start
    spans[np.uint64(row), np.uint64(column), 1] = end


@inlined
def _eight_bytes(data: Bytes, at: int) -> np.uint64:
    """With "0" to "9" as 0 to 9."""
    return word_at(data, at) ^ np.uint64(0x3030303030303030)


@inlined
def _past_text(data: Bytes, at: int, separator: int) -> int:
    """Skip eight bytes at a time while none is the separator, a tab or a line feed."""
    ones, highs = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
    while at + 8 <= len(data):
        word = word_at(data, at)
        marks = word ^ (ones * np.uint64(separator))
        # Subtracting borrows from the high bit of just those bytes that are smaller.
        if (((marks - ones) & ~marks) | ((word - ones * np.uint64(_FEED + 1)) & ~word)) & highs:
            break
        at += 8
    return at


@inlined
def _run_alike(
    data: Bytes,
    at: int,
    size: int,
    places: int,
    values: FloatArray,
    spans: Places,
    row: int,
    column: int,
) -> int:
    """Read the cells from `at` that are shaped like the one before, and return the next column.

    That one is unsigned, has decimal `places`, and `size` bytes with its separator, at most eight.
    Instruments write such runs, and all digits of a cell can then be checked and added at once.
    """
    u = np.uint64
    mark = u(8 * (size - 2 - places))
    marks = (u(0xFF) << mark) | (u(0xFF) << u(8 * size - 8))
    wanted = _eight_bytes(data, at - size) & marks
    # Adding 6 lifts any byte above 9 into its upper half.
    sixes = u(0x0606060606060606) & ~marks
    checked = (marks | u(0xF0F0F0F0F0F0F0F0)) & (~u(0) >> u(64 - 8 * size))
    whole = (u(1) << mark) - u(1)
    while column < values.shape[0] - 1 and at + 8 <= len(data):
        word = _eight_bytes(data, at)
        if (word | (word + sixes)) & checked != wanted:
            break
        word = ((word & whole) | ((word >> u(8)) & ~whole)) << u(8 * (10 - size))
        # Join neighbours: single digits to pairs, pairs to fours, fours to the number.
        word = (word * u(10 << 8 | 1)) >> u(8) & u(0x00FF00FF00FF00FF)
        word = (word * u(100 << 16 | 1)) >> u(16) & u(0x0000FFFF0000FFFF)
        word = (word * u(10_000 << 32 | 1)) >> u(32)
        _put(values, spans, row, column, float(np.int64(word)) / _POWERS[places], at, at + size - 1)
        at, column = at + size, column + 1
    return column


@kernel
def scan(
    data: Bytes,
    at: int,
    line: int,
    separator: int,
    decimal: int,
    final: bool,
    values: FloatArray,
    spans: Places,
    rows: IntArray,
    ordinary: BoolArray,
) -> tuple[int, int, int]:
    """Cut rows from `data`, which ends in a line feed, until the arrays are full.

    Fills `values[column, row]`, `spans[row, column]` (start, end) and `rows[row]` (line, cells,
    cells up to the last that is not blank, end of that cell), and clears `ordinary[column]` at
    any cell but a number of ordinary size. Blank rows are left out. Stops early at a quoted cell
    that may close in data still to come. Returns the rows, place and line reached.
    """
    columns, capacity = values.shape
    row, last_mark = 0, max(separator, _FEED)
    # Between commas, only a quoted cell can hold a decimal comma.
    unquoted = -1 if decimal == separator else decimal
    while at < len(data) and row < capacity:
        row_start, row_line = at, line
        column = filled = row_end = 0
        while True:
            # Nearly every cell of a large file is a short number followed by the separator.
            while column < columns - 1:
                value, end, places = _short_number(data, at, unquoted)
                if not (abs(value) < ORDINARY_SIZE and byte_at(data, end) == separator):
                    break
                _put(values, spans, row, column, value, at, end)
                size, unsigned = end + 1 - at, byte_at(data, at) != _MINUS
                column, at = column + 1, end + 1
                # Three digits before the mark keep a number to an ordinary size.
                short = unsigned & (size <= 8) & (places > 0) & (size - places <= 5)
                if short and at + 8 <= len(data) and byte_at(data, end + size) == separator:
                    reached = _run_alike(data, at, size, places, values, spans, row, column)
                    column, at = reached, at + size * (reached - column)
                filled, row_end = column, at - 1
            while _is_padding(byte_at(data, at), separator):
                at += 1
            close = _NOT_QUOTED
            if byte_at(data, at) == _QUOTE:
                close = _closing_quote(data, at, separator, columns, final)
                if close == _STILL_OPEN:
                    return row, row_start, row_line
                at += close >= 0
                while at < close and byte_at(data, at) == _SPACE:
                    at += 1
            start = at
            value, stop = plain_number(data, at, decimal if close >= 0 else unquoted)
            at = end = stop
            if close >= 0 or not _ends_cell(byte_at(data, at), separator):
                while at < close:
                    line += byte_at(data, at) == _FEED
                    at += 1
                at = _past_text(data, at, separator)
                while byte_at(data, at) > last_mark or not _ends_cell(byte_at(data, at), separator):
                    at += 1
                end = close if close >= 0 else at
                while end > start and byte_at(data, end - 1) <= _SPACE:
                    end -= 1
                if end != stop:
                    value = np.nan
            if column < columns:
                _put(values, spans, row, column, value, start, end)
                ordinary[column] &= abs(value) < ORDINARY_SIZE
            column += 1
            if end > start:
                filled, row_end = column, end
            at += 1
            if byte_at(data, at - 1) == _FEED:
                break
        line += 1
        if filled:
            for absent in range(column, columns):
                _put(values, spans, row, absent, np.nan, 0, 0)
                ordinary[absent] = False
            rows[row, 0], rows[row, 1] = row_line, column
            rows[row, 2], rows[row, 3] = filled, row_end
            row += 1
    return row, at, line
