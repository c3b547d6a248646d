"""One crack's plots: width, growth, stress, its largest traffic range, and its spectrum."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from barstress.flows.report import drawing
from barstress.flows.report.crack_content import CrackContent
from barstress.flows.report.drawing import INK, LIMIT_INK, SECOND_INK, SECONDS_PER_DAY, days
from barstress.flows.report.series_plots import mark_beyond, readings_plot, usual_range
from barstress.flows.report.wording import power_of_ten
from barstress.flows.views.doubts import sees_traffic
from barstress.flows.views.fatigue import Fatigue
from barstress.flows.views.gaps import is_gap
from barstress.flows.views.growth import GrowthSeries
from barstress.flows.views.stress import StressSeries


def crack_plots(crack: CrackContent, zone: ZoneInfo) -> Markup:
    """Nothing for a crack without a reading in the period."""
    tracks = [track for track in crack.tracks if track.series.time]
    if not tracks:
        return Markup()
    plots: list[Callable[[Axes], None]] = []
    if widths := [track for track in tracks if track.row.measured == "width"]:
        plots.append(partial(readings_plot, widths, "width_mm", zone))
    if crack.growth and any(each is not None for each in crack.growth.trend_mm):
        plots.append(partial(_growth, crack.growth, zone))
    # Beside two years of a slow gauge, a week of traffic would be a sliver.
    fast = [track for track in tracks if sees_traffic(track.row)]
    stressed = [t for t in tracks if not fast or t in fast or t.row.verdict == "exceeded"]
    plots.append(partial(readings_plot, stressed, "stress_mpa", zone))
    if crack.close_up and crack.fatigue:
        plots.append(partial(_close_up, *crack.close_up, crack.fatigue.interval_s))
    if crack.fatigue and crack.fatigue.spectrum:
        plots.append(partial(_spectrum, crack.fatigue))
    figure, panels = drawing.grid(len(plots))
    for plot, axes in zip(plots, panels, strict=True):
        plot(axes)
    return drawing.to_svg(figure, f"Plots of {crack.verdict.crack}")


def _growth(growth: GrowthSeries, zone: ZoneInfo, axes: Axes) -> None:
    x, trend = days(growth.time), np.array(growth.trend_mm, float)
    y = np.array(growth.without_temperature_mm, float)
    title = "Without temperature" if growth.temperature_source else "Without seasons"
    if np.isnan(y).all():
        title, y = "Inspections", np.array(growth.width_mm)
        axes.plot(x, y, "o", color=INK, markersize=3)
    else:
        steps = np.diff(x)
        typical = max(float(np.median(steps)) if len(steps) else 0, float(np.ptp(x)) / 250)
        drawing.draw_broken(axes, x, y, x[1:][is_gap(steps, typical)], INK)
    axes.plot(x, trend, color=SECOND_INK, linewidth=1.2)
    for at in days([step.time for step in growth.steps]):
        axes.axvline(at, color=LIMIT_INK, linestyle=":")
    # At least as high as the limit on growth, so that noise does not look like movement.
    low, high = usual_range(np.r_[y, trend], growth.limit_mm)
    margin = max(growth.limit_mm - (high - low), 0) / 2 + 0.1 * (high - low) or 0.01
    axes.set(ylim=(low - margin, high + margin), title=f"{title}, and trend", ylabel="Width (mm)")
    drawing.time_axis(axes, x[0], x[-1], zone, ticks=12 * axes.get_position().width + 1)
    mark_beyond(axes, x, y, "{:.3f}")


def _close_up(series: StressSeries, time: datetime, interval_s: float | None, axes: Axes) -> None:
    counted = np.array(series.status) == "counted"
    x = (days(series.time) * SECONDS_PER_DAY - time.timestamp())[counted]
    breaks = x[1:][is_gap(np.diff(x), interval_s)]
    if len(x):
        drawing.draw_broken(axes, x, np.array(series.stress_mpa)[counted], breaks, INK)
    axes.set(title="Largest traffic range", xlabel="Time around it (s)", ylabel="Stress (MPa)")


def _spectrum(row: Fatigue, axes: Axes) -> None:
    curve, bins = row.limits.curve, row.spectrum[::-1]
    most = max(1e9, 10 * curve.knee_cycles, 10 * row.cycles)
    top_mpa = max(1000, 1.5 * (row.range_max_upper_mpa or 0))
    curve_mpa = np.geomspace(1, top_mpa, 200)
    allowed = 1 / np.maximum(curve.damage_per_cycle(curve_mpa), 1e-30)
    axes.plot(allowed, curve_mpa, color="black")
    lines = [("cycles", row.range_max_mpa, INK, "-")]
    if row.measured == "width":
        lines.append(("cycles_upper", row.range_max_upper_mpa, SECOND_INK, ":"))
    for key, largest_mpa, colour, dashes in lines:
        filled = [each for each in bins if getattr(each, key)]
        ranges = np.minimum([each.range_to_mpa for each in filled], largest_mpa or 0).tolist()
        exceeding = np.cumsum([getattr(each, key) for each in filled]).tolist()
        axes.step([0.3, *exceeding], [*ranges, 1e-3], dashes, where="post", color=colour)
    if row.range_limit_mpa:
        axes.axhline(row.range_limit_mpa, color=LIMIT_INK, linestyle="--")
    axes.set(xscale="log", yscale="log", xlim=(0.3, most), ylim=(1, top_mpa))
    exponents = range(0, math.floor(math.log10(most)) + 1, 3)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_xticks(
        [10.0**n for n in exponents], [power_of_ten(n) if n else "1" for n in exponents]
    )
    axes.set_yticks([1, 10, 100, 1000], ["1", "10", "100", "1000"])
    axes.set(title="Spectrum and S-N curve", ylabel="Range (MPa)")
    axes.set_xlabel(f"Cycles at or above it ({drawing.short(row.source or '', 10)})")
