"""One crack's plots, as one source sees it."""

import math
from zoneinfo import ZoneInfo

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.ticker import NullLocator

from barstress.flows.report import drawing
from barstress.flows.report.content import TrackContent
from barstress.flows.report.drawing import (
    GAP_FILL,
    INK,
    LIMIT_INK,
    SECOND_INK,
    SECONDS_PER_DAY,
    days,
)
from barstress.flows.report.wording import power_of_ten
from barstress.flows.results import CrackRow
from barstress.flows.views.fatigue import Fatigue
from barstress.flows.views.stress import StressSeries
from barstress.models.arrays import FloatArray
from barstress.models.series.sampling import GAP_INTERVALS


def track_plots(track: TrackContent, with_fatigue: bool, zone: ZoneInfo) -> Markup:
    """Width and stress over time, and below them the spectrum and the damage."""
    row, series, limits = track.fatigue, track.series, track.fatigue.limits
    figure = drawing.new_figure(3.45 if with_fatigue else 1.7)
    columns = 2 if row.measured == "width" else 1
    if row.measured == "width":
        axes = drawing.panel(figure, 0, columns, 0.2, 1.15)
        _over_time(axes, row, series, np.array(series.width_mm, float), zone)
        _limit(axes, limits.width_mm.value, "mm")
        axes.set(title="Crack width", ylabel="Width (mm)")
    axes = drawing.panel(figure, columns - 1, columns, 0.2, 1.15)
    _over_time(axes, row, series, np.array(series.stress_mpa), zone)
    if row.uncertainty and row.stress_max_time:
        interval = row.uncertainty.stress_max_mpa
        at = days([row.stress_max_time] * 2)
        axes.plot(at, [interval.low, interval.high], "-_", color="black", markersize=6)
    _limit(axes, limits.stress_mpa.value, "MPa")
    relative = "stress_relative" in row.flags
    axes.set(title="Bar stress" + " since the tare" * relative, ylabel="Stress (MPa)")
    if with_fatigue:
        columns = 3 if track.close_up else 2
        below = [drawing.panel(figure, column, columns, 1.95, 1.15) for column in range(columns)]
        if track.close_up and track.largest:
            _close_up(below[0], row, track.close_up, track.largest.time_ns / 1e9)
        _spectrum(below[-2], row)
        _damage(below[-1], row, series, zone)
    return drawing.to_svg(figure, f"Plots of {row.crack} by {row.source}")


def line_breaks(row: CrackRow, series: StressSeries, x: FloatArray) -> FloatArray:
    """Times, in days, that no line through the points `x` may cross."""
    gaps = _gaps(series)
    longest_step_s = GAP_INTERVALS * (row.interval_s or 0)
    span_s = (
        (row.last_time - row.first_time).total_seconds() if row.last_time and row.first_time else 0
    )
    unlisted_s = span_s - row.monitored_s - np.diff(gaps).sum() * SECONDS_PER_DAY
    breaks: FloatArray = gaps.mean(axis=1)
    if unlisted_s <= longest_step_s:
        return breaks
    # Only the longest gaps are listed, so any long step may hide another.
    middles = (x[1:] + x[:-1]) / 2
    return np.append(breaks, middles[np.diff(x) * SECONDS_PER_DAY > longest_step_s])


def _gaps(series: StressSeries) -> FloatArray:
    return days([end for gap in series.gaps for end in gap]).reshape(-1, 2)


def _shade_gaps(axes: Axes, series: StressSeries) -> None:
    boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in _gaps(series)]
    shade = PolyCollection(
        boxes, facecolor=GAP_FILL, transform=axes.get_xaxis_transform(), snap=False
    )
    axes.add_collection(shade, autolim=False)


def _over_time(
    axes: Axes, row: CrackRow, series: StressSeries, values: FloatArray, zone: ZoneInfo
) -> None:
    x = days(series.time)
    _shade_gaps(axes, series)
    if "slow_sampling" in row.flags:
        axes.plot(x, values, "o", color=INK, markersize=3 if len(x) < 100 else 1)
    else:
        drawing.draw_broken(axes, x, values, line_breaks(row, series, x), INK)
    _time_axis(axes, row, x, zone, ticks=5.5)


def _time_axis(axes: Axes, row: CrackRow, x: FloatArray, zone: ZoneInfo, ticks: float) -> None:
    drawing.time_axis(axes, x[0], x[-1], zone, ticks)
    if "times_unknown" in row.flags:
        axes.set(xticks=[], xlabel="Frames in order (times unknown)")


def _limit(axes: Axes, value: float, unit: str) -> None:
    axes.axhline(value, color=LIMIT_INK, linestyle="--")
    axes.text(
        0.01,
        value,
        f"limit {value:.4g} {unit}",
        color=LIMIT_INK,
        va="bottom",
        transform=axes.get_yaxis_transform(),
    )
    low, high = min(axes.dataLim.y0, 0), max(axes.dataLim.y1, value)
    axes.set_ylim(low, high + 0.15 * (high - low))


def _close_up(axes: Axes, row: CrackRow, series: StressSeries, centre_s: float) -> None:
    x = days(series.time) * SECONDS_PER_DAY - centre_s
    breaks = x[1:][np.diff(x) > GAP_INTERVALS * (row.interval_s or 0)]
    drawing.draw_broken(axes, x, np.array(series.stress_mpa), breaks, INK)
    axes.set(title="At the largest cycle", xlabel="Time around it (s)", ylabel="Stress (MPa)")


def _spectrum(axes: Axes, row: Fatigue) -> None:
    curve, bins = row.limits.curve, row.spectrum[::-1]
    cycles = np.array([0.3, curve.knee_cycles, max(1e9, 10 * curve.knee_cycles, 10 * row.cycles)])
    knee_mpa = curve.range_rsk_mpa / (curve.gamma_s * curve.gamma_f)
    slopes = np.array([curve.slope_1, 1, curve.slope_2])
    axes.loglog(cycles, knee_mpa * (curve.knee_cycles / cycles) ** (1 / slopes), color="black")
    axes.text(curve.knee_cycles, knee_mpa * 1.2, "S-N curve")
    if row.range_limit_mpa:
        axes.axhline(row.range_limit_mpa, color=LIMIT_INK, linestyle="--")
        axes.text(2e3, row.range_limit_mpa * 0.9, "limit", color=LIMIT_INK, va="top")
    lines = [("cycles", row.range_max_mpa, INK, "-")]
    if row.measured == "width":
        lines.append(("cycles_upper", row.range_max_upper_mpa, SECOND_INK, ":"))
    for key, largest_mpa, colour, dashes in lines:
        filled = [each for each in bins if getattr(each, key)]
        ranges = np.minimum([each.range_to_mpa for each in filled], largest_mpa or 0).tolist()
        exceeding = np.cumsum([getattr(each, key) for each in filled]).tolist()
        axes.step([0.3, *exceeding], [*ranges, 1e-3], dashes, where="post", color=colour)
    axes.set(xlim=cycles[::2], ylim=(1, max(1000, 1.5 * (row.range_max_upper_mpa or 0))))
    _decades(axes.xaxis, 1, cycles[-1])
    axes.set_yticks([1, 10, 100, 1000], ["1", "10", "100", "1000"])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set(title="Spectrum", xlabel="Cycles at or above the range", ylabel="Range (MPa)")


def _damage(axes: Axes, row: Fatigue, series: StressSeries, zone: ZoneInfo) -> None:
    history, x = row.history, days(row.history.time)
    _shade_gaps(axes, series)
    # Miner's sums span tens of decades, so the axis counts in one of them.
    exponent = math.floor(math.log10(row.damage_upper)) if row.damage_upper else 0
    lines = [(history.damage, INK, "-")]
    if row.measured == "width":
        lines.append((history.damage_upper, SECOND_INK, ":"))
    for damage, colour, dashes in lines:
        scaled = np.array(damage) / 10.0**exponent
        drawing.draw_broken(axes, x, scaled, line_breaks(row, series, x), colour, dashes)
    if row.measured == "width":
        axes.annotate(
            "upper",
            (x[-1], scaled[-1]),
            (-3, 2),
            textcoords="offset points",
            ha="right",
            color=SECOND_INK,
        )
    top = scaled[-1] or 1
    if row.limits.damage.value <= 3 * (row.damage_upper or 0):
        limit = row.limits.damage.value / 10.0**exponent
        axes.axhline(limit, color=LIMIT_INK, linestyle="--")
        top = max(top, limit)
    axes.set_ylim(-0.04 * top, 1.2 * top)
    _time_axis(axes, row, x, zone, ticks=3.5)
    factor = f" (×{power_of_ten(exponent)})" if exponent else ""
    axes.set(title=f"Damage (limit {row.limits.damage.value:g})", ylabel=f"Miner's sum{factor}")


def _decades(axis: Axis, low: float, high: float) -> None:
    exponents = range(round(math.log10(low)), math.floor(math.log10(high)) + 1, 3)
    axis.set_ticks([10.0**n for n in exponents], [power_of_ten(n) if n else "1" for n in exponents])
    axis.set_minor_locator(NullLocator())
