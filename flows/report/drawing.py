"""What all plots share: their style, their time axis, and breaks at gaps."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from markupsafe import Markup
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from barstress.ingest.units import to_datetime
from barstress.models.arrays import FloatArray

WIDTH_IN, ROW_IN = 7.1, 1.42
INK, SECOND_INK, LIMIT_INK, GAP_FILL = "#17497a", "#b5651d", "#b3261e", "#e6e6e6"
SECONDS_PER_DAY = 86_400
_TICK_STEPS = (
    ("s", 1, (1, 2, 5, 10, 15, 30), "%H:%M:%S"),
    ("m", 60, (1, 2, 5, 10, 15, 30), "%H:%M"),
    ("h", 3600, (1, 2, 3, 6, 12), "%H:%M"),
    ("D", 86_400, (1, 2, 4, 7, 14), "%d %b"),
    ("M", 30.5 * 86_400, (1, 2, 3, 6), "%Y-%m"),
    ("Y", 365 * 86_400, (1, 2, 5, 10, 20, 50, 100, 200), "%Y"),
)
STYLE = {
    "font.size": 7.5,
    "font.sans-serif": ["DejaVu Sans"],
    "svg.fonttype": "none",
    "svg.hashsalt": "barstress",
    # A crack may be called "$1_a$".
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.labelpad": 2,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 0.9,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
}


@contextmanager
def report_style() -> Iterator[None]:
    with style.context(["default", STYLE]), warnings.catch_warnings():
        # Text is left to the browser, which has more fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def new_figure(height_in: float) -> Figure:
    return Figure((WIDTH_IN, height_in))


def grid(count: int) -> tuple[Figure, list[Axes]]:
    """Up to three panels side by side, and more in two rows."""
    rows = [count] if count <= 3 else [count // 2, count - count // 2]
    figure = new_figure(ROW_IN * len(rows))
    return figure, [
        panel(figure, column, columns, 0.2 + ROW_IN * number, ROW_IN - 0.55)
        for number, columns in enumerate(rows)
        for column in range(columns)
    ]


def panel(figure: Figure, column: int, columns: int, top_in: float, height_in: float) -> Axes:
    """Axes at a fixed place, since a layout engine would draw everything twice."""
    cell_in, total_in = WIDTH_IN / columns, figure.get_figheight()
    left, width = (column * cell_in + 0.52) / WIDTH_IN, (cell_in - 0.68) / WIDTH_IN
    axes = figure.add_axes((left, 1 - (top_in + height_in) / total_in, width, height_in / total_in))
    axes.xaxis.set_major_locator(MaxNLocator(12 // columns, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    # Placing the labels saves measuring every tick label to find room for them.
    axes.xaxis.set_label_coords(0.5, -0.19 / height_in)
    axes.yaxis.set_label_coords(-0.37 / (cell_in - 0.68), 0.5)
    return axes


def to_svg(figure: Figure, description: str) -> Markup:
    """Inline SVG. Matplotlib escapes the text in it."""
    buffer = io.StringIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(buffer, format="svg", metadata=blank, dpi=150)
    drawn = buffer.getvalue().partition("<svg")[2].partition(">")[2]
    # Every figure numbers its groups from 1, and ids must differ within a page.
    drawn = re.sub(r'<g id="[^"]*"', "<g", drawn)
    # A hundredth of a point is finer than any printer.
    drawn = re.sub(r'<path d="[^"]*"', _rounded, drawn)
    width, height = figure.get_size_inches() * 72
    start = Markup('<svg viewBox="0 0 {:.1f} {:.1f}" role="img" aria-label="{}">')
    return start.format(width, height, description) + Markup(drawn)


def _rounded(path: re.Match[str]) -> str:
    return re.sub(r"(\.\d\d)\d+", r"\1", path[0]).replace(" \n", "")


def short(name: str, most: int = 14) -> str:
    """Names mostly differ at their end."""
    return name if len(name) <= most else f"{name[:3]}…{name[4 - most :]}"


def days(times: Sequence[datetime]) -> FloatArray:
    """Days since 1970."""
    return np.array([time.timestamp() for time in times]) / SECONDS_PER_DAY


def time_axis(axes: Axes, first: float, last: float, zone: ZoneInfo, ticks: float) -> None:
    """At most about `ticks` round local times. Matplotlib's own locator fails when given so few."""
    margin = max((last - first) * 0.03, 1 / SECONDS_PER_DAY) if last > first else 1.0
    low, high = first - margin, last + margin
    unit, step, form = next(
        (unit, step, form)
        for unit, unit_s, steps, form in _TICK_STEPS
        for step in steps
        if step * unit_s * ticks >= (high - low) * SECONDS_PER_DAY
    )
    kind = f"datetime64[{unit}]"
    ends = np.array([_local(low, zone), _local(high, zone)], kind).astype(np.int64)
    # NumPy counts from 1970, which is no multiple of 20 years.
    start = ends[0] - (ends[0] + 1970 * (unit == "Y")) % step
    local = np.arange(start, ends[1] + 1, step).astype(kind).astype("datetime64[s]").tolist()
    labels = [
        f"{t:%d %b}" if unit in "hm" and not t.hour + t.minute else t.strftime(form) for t in local
    ]
    at = days([time.replace(tzinfo=zone) for time in local])
    inside = np.flatnonzero((at >= low) & (at <= high))
    axes.set_xticks(at[inside], [labels[index] for index in inside])
    axes.set_xlim(low, high)
    dates = dict.fromkeys(f"{_local(day, zone):%Y-%m-%d}" for day in (first, last))
    axes.set_xlabel(" to ".join(dates))


def _local(day: float, zone: ZoneInfo) -> datetime:
    return (
        to_datetime(round(day * SECONDS_PER_DAY * 1e3) * 10**6)
        .astimezone(zone)
        .replace(tzinfo=None)
    )


def draw_broken(
    axes: Axes, x: FloatArray, y: FloatArray, breaks: FloatArray, colour: str, dashes: str = "-"
) -> None:
    """A line that stops at each of `breaks`. A reading left on its own becomes a dot."""
    cuts = np.unique(np.searchsorted(x, breaks))
    axes.plot(np.insert(x, cuts, np.nan), np.insert(y, cuts, np.nan), dashes, color=colour)
    # So does a stretch too short to see.
    bounds = np.union1d(cuts, [0, len(x)])
    first, last = bounds[:-1], bounds[1:] - 1
    short = last[x[last] - x[first] <= (x[-1] - x[0]) / 200]
    if len(short):
        axes.plot(x[short], y[short], ".", color=colour, markersize=2)
