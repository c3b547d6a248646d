"""Plots along a member: its cracks in place, and a fibre's profiles and map."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from barstress.flows.report import drawing
from barstress.flows.report.drawing import GAP_FILL, INK, LIMIT_INK, SECONDS_PER_DAY
from barstress.flows.report.wording import VERDICT_COLOURS, VERDICT_WORDS
from barstress.flows.results import CrackVerdict, Verdict
from barstress.flows.views.fibre import FibreProfile, StrainMap
from barstress.flows.views.gaps import is_gap
from barstress.ingest.units import duration

MARKERS: dict[Verdict, str] = {
    "exceeded": "X",
    "warning": "^",
    "unverified": "o",
    "within_limits": "s",
}
PROFILES = {
    "microstrain": "Strain (µm/m)",
    "stress_mpa": "Stress (MPa)",
    "bond_stress_mpa": "Bond stress (MPa)",
    "slip_mm": "Slip (mm)",
    "curvature_per_mm": "Curvature (1/mm)",
}
LABEL_GROUND = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
CHARACTERS_ACROSS = 105


def member_strip(member: str, cracks: list[CrackVerdict]) -> Markup:
    """Each crack at its place, as high as it is near to its limits. `cracks` come worst first."""
    figure = drawing.new_figure(1.6)
    axes = drawing.panel(figure, 0, 1, 0.22, 1.0)
    is_placed = all(row.position_mm is not None for row in cracks)
    x = np.array([row.position_mm for row in cracks] if is_placed else range(len(cracks)), float)
    used = np.array([100 * (row.utilisation or 0) for row in cracks])
    for verdict, marker in MARKERS.items():
        if (chosen := np.array([crack.verdict == verdict for crack in cracks])).any():
            colour = VERDICT_COLOURS[verdict]
            axes.vlines(x[chosen], 0, used[chosen], colour, linewidth=1 if len(x) < 100 else 0.2)
            axes.plot(
                x[chosen],
                used[chosen],
                marker,
                color=colour,
                markerfacecolor="white" if verdict == "unverified" else colour,
                markersize=6 if len(x) < 100 else 2.5,
                label=VERDICT_WORDS[verdict],
                clip_on=False,
            )
    margin = float(np.ptp(x)) * 0.08 or 100
    axes.set(xlim=(x.min() - margin, x.max() + margin), ylim=(0, 1.3 * max(100, used.max())))
    axes.axhline(100, color=LIMIT_INK, linestyle="--")
    _name_cracks(axes, [(at, y, row.crack) for at, y, row in zip(x, used, cracks, strict=True)])
    axes.set(ylabel="Share of limit (%)", xlabel="Position along the bar (mm)")
    if not is_placed:
        axes.set(xticks=[], xlabel="Worst first; not every crack has a position")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, borderaxespad=0)
    return drawing.to_svg(figure, f"The cracks of {member}")


def fibre_plots(profile: FibreProfile, strain: StrainMap) -> Markup:
    """The profiles of one scan, and a map of the scans around it."""
    shown = {
        label: values
        for key, label in PROFILES.items()
        if any(values := getattr(profile, key) or ()) or key == "microstrain"
    }
    has_map = len(strain.time) > 1
    figure, panels = drawing.grid(len(shown) + has_map)
    places = [crack.position_mm for crack in profile.cracks]
    for axes, (label, values) in zip(panels, shown.items(), strict=False):
        axes.plot(profile.position_mm, np.array(values, float).round(12), color=INK)
        axes.set(ylabel=label, xlim=(profile.position_mm[0], profile.position_mm[-1]))
        axes.vlines(places, 0, 1, "grey", ":", linewidth=0.6, transform=axes.get_xaxis_transform())
    top = panels[0].get_ylim()[1]
    _name_cracks(panels[0], [(crack.position_mm, top, crack.crack) for crack in profile.cracks])
    if has_map:
        _strain_map(panels[-1], strain)
    for axes in panels:
        axes.set_xlabel("Position along the fibre (mm)")
    return drawing.to_svg(figure, f"Profiles along {profile.source}")


def _strain_map(axes: Axes, strain: StrainMap) -> None:
    seconds = drawing.days(strain.time) * SECONDS_PER_DAY
    seconds -= seconds[0]
    steps = np.diff(seconds)
    typical = float(np.median(steps))
    # A scan reaches halfway to the next, but not into a gap; rows of nothing lie between scans.
    reach = np.r_[typical, np.where(is_gap(steps, typical), typical, steps), typical] / 2
    edges = np.column_stack([seconds - reach[:-1], seconds + reach[1:]]).ravel()
    values = np.full((len(edges) - 1, len(strain.position_mm)), np.nan)
    values[::2] = np.array(strain.microstrain, float)
    x = np.array(strain.position_mm)
    half = float(np.ptp(x)) / max(2 * len(x) - 2, 1) or 1.0
    axes.pcolormesh(
        np.append(x - half, x[-1] + half), edges, values, cmap="cividis", rasterized=True
    )
    known = values[np.isfinite(values)]
    scale = f", {known.min():z,.0f} (blue) to {known.max():z,.0f} µm/m" if known.size else ""
    axes.set_title(f"Strain{scale}", fontweight="normal", fontsize=7)
    axes.set(facecolor=GAP_FILL, yticks=[], ylabel=f"{duration(seconds[-1])}, upwards")


def _name_cracks(axes: Axes, cracks: list[tuple[float, float, str]]) -> None:
    """Name as many as fit, the first ones first."""
    left, right = axes.get_xlim()
    across = CHARACTERS_ACROSS * axes.get_position().width
    taken: list[tuple[float, float]] = []
    for x, y, name in cracks:
        label = drawing.short(name)
        half = (len(label) + 1) / 2 * (right - left) / across
        if all(abs(x - other) > half + other_half for other, other_half in taken):
            taken.append((x, half))
            axes.annotate(
                label, (x, y), (0, 5), textcoords="offset points", ha="center", bbox=LABEL_GROUND
            )
