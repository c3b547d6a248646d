"""Width or stress over time, from several sources, with what is set aside."""

from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from barstress.flows.report import drawing
from barstress.flows.report.crack_content import TrackContent
from barstress.flows.report.drawing import GAP_FILL, LIMIT_INK, SECONDS_PER_DAY, days
from barstress.flows.views.gaps import line_breaks_s, outages_s, pauses_by_design
from barstress.models.arrays import FloatArray

SET_ASIDE = {"suspect": ("x", "#d97400"), "excluded": ("+", "#555555")}
# A few readings may lie this many times the others' spread away before they leave the scale.
FAR = 3
ENOUGH_TO_SCALE = 50
STROKES = 150


def readings_plot(
    tracks: list[TrackContent],
    quantity: Literal["width_mm", "stress_mpa"],
    zone: ZoneInfo,
    axes: Axes,
) -> None:
    """Every track has a reading."""
    times = [days(track.series.time) for track in tracks]
    values = [np.array(getattr(track.series, quantity), float) for track in tracks]
    states = [np.array(track.series.status) for track in tracks]
    x, y, status = (np.concatenate(each) for each in (times, values, states))
    counts = status == "counted"
    for track, own_x, own_y, own in zip(tracks, times, values, states, strict=True):
        _shade_outages(axes, track, tracks)
        if (counted := own == "counted").any():
            _draw(axes, track, own_x[counted], own_y[counted], float(np.ptp(x)))

    is_width, limits = quantity == "width_mm", tracks[0].parameters.method.limits
    limit, unit = (limits.width_mm.value, "mm") if is_width else (limits.stress_mpa.value, "MPa")
    low, high = usual_range(y[counts], limit / 2)
    low, high = min(low, 0), max(high, limit)
    axes.set_ylim(low, high + 0.2 * (high - low))
    axes.axhline(limit, color=LIMIT_INK, linestyle="--")
    across = axes.get_yaxis_transform()
    label = f"limit {limit:.4g}"
    # On the side of the line where the readings are not.
    is_above = counts.any() and np.median(y[counts]) > limit
    side = "top" if is_above else "bottom"
    axes.text(0.01, limit, label, color=LIMIT_INK, va=side, transform=across)
    drawing.time_axis(axes, x.min(), x.max(), zone, ticks=12 * axes.get_position().width + 1)
    if any("times_unknown" in track.row.flags for track in tracks):
        axes.set(xticks=[], xlabel="Frames in order (times unknown)")
    mark_beyond(axes, x[counts], y[counts], "{:.3f}" if is_width else "{:,.0f}")
    for name, (marker, colour) in SET_ASIDE.items():
        if (chosen := status == name).any():
            shown = np.clip(y[chosen], *axes.get_ylim())
            axes.plot(x[chosen], shown, marker, color=colour, markersize=4, clip_on=False)
    is_relative = all("stress_relative" in track.row.flags for track in tracks)
    title = "Crack width" if is_width else "Bar stress" + " since the tare" * is_relative
    if all(track.row.recording in ("triggered", "passages") for track in tracks):
        title += " in passages"
    axes.set(title=title, ylabel=f"{'Width' if is_width else 'Stress'} ({unit})")


def usual_range(values: FloatArray, least_spread: float) -> tuple[float, float]:
    """The least and greatest value, but for a few that would flatten all the others."""
    values = values[np.isfinite(values)]
    if len(values) >= ENOUGH_TO_SCALE:
        low, high = np.quantile(values, [0.02, 0.98])
        reach = FAR * max(high - low, least_spread)
        values = values[(values >= low - reach) & (values <= high + reach)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def mark_beyond(axes: Axes, x: FloatArray, y: FloatArray, form: str) -> None:
    """Readings that count and lie off the scale stand at its edge, the furthest with its value."""
    low, high = axes.get_ylim()
    for beyond, edge, marker in ((y > high, high, "^"), (y < low, low, "v")):
        if beyond.any():
            at, values = x[beyond], y[beyond]
            axes.plot(at, [edge] * len(at), marker, color=LIMIT_INK, markersize=4, clip_on=False)
            furthest = np.abs(values - edge).argmax()
            is_left = at[furthest] < np.mean(axes.get_xlim())
            axes.annotate(
                form.format(values[furthest]),
                (at[furthest], edge),
                (5 if is_left else -5, -5 if marker == "^" else 2),
                textcoords="offset points",
                ha="left" if is_left else "right",
                color=LIMIT_INK,
                annotation_clip=False,
            )


def _draw(axes: Axes, track: TrackContent, x: FloatArray, y: FloatArray, span: float) -> None:
    colour = track.colour
    if track.parameters.method.is_inspection or (
        len(x) < 30 and "slow_sampling" in track.row.flags
    ):
        axes.plot(x, y, "o", color=colour, markersize=3, markerfacecolor="white", zorder=3)
        return
    breaks = line_breaks_s(track.row, track.series, x * SECONDS_PER_DAY) / SECONDS_PER_DAY
    is_in_pieces = pauses_by_design(track.row) or len(breaks) > STROKES / 4
    if not is_in_pieces or span * SECONDS_PER_DAY <= STROKES * 10 * (track.row.interval_s or 0):
        drawing.draw_broken(axes, x, y, breaks, colour)
        return
    # Each record is narrower than a line, and so is a stroke from its least to its greatest value.
    starts = np.unique((x - x[0]) // (span / STROKES), return_index=True)[1]
    least, greatest = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    ends = np.column_stack([least, greatest, np.full(len(starts), np.nan)]).ravel()
    axes.plot(
        np.repeat(x[starts], 3),
        ends,
        color=colour,
        linewidth=1.4,
        solid_capstyle="round",
        zorder=2.5,
    )


def _shade_outages(axes: Axes, track: TrackContent, tracks: list[TrackContent]) -> None:
    """Of the source that watched longest, since grey bands of several would mislead."""
    if track is not max(tracks, key=lambda each: each.row.monitored_s):
        return
    outages = outages_s(track.row, track.parameters.method, track.series) / SECONDS_PER_DAY
    if len(outages):
        boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in outages]
        across = axes.get_xaxis_transform()
        shade = PolyCollection(boxes, facecolor=GAP_FILL, transform=across, snap=False)
        axes.add_collection(shade, autolim=False)
