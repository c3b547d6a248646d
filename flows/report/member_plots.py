"""Plots along a member: its cracks in place, and a fibre's profiles and map."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from barstress.flows.report import drawing
from barstress.flows.report.drawing import GAP_FILL, INK, LIMIT_INK, SECONDS_PER_DAY
from barstress.flows.report.verdicts import CrackVerdict
from barstress.flows.report.wording import VERDICT_COLOURS, VERDICT_WORDS, time_unit
from barstress.flows.results import Verdict
from barstress.flows.views.fibre import FibreProfile, StrainMap
from barstress.models.series.sampling import GAP_INTERVALS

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
LABEL_CHARACTERS = 14
CHARACTERS_ACROSS = 95


def member_strip(member: str, cracks: list[CrackVerdict]) -> Markup:
    """Each crack at its place, as high as it is near to its limits. `cracks` come worst first."""
    figure = drawing.new_figure(1.6)
    axes = drawing.panel(figure, 0, 1, 0.22, 1.0)
    rows = [crack.leading("utilisation") for crack in cracks]
    is_placed = all(row.position_mm is not None for row in rows)
    x = np.array([row.position_mm for row in rows] if is_placed else range(len(rows)), float)
    used = np.array([100 * (row.utilisation or 0) for row in rows])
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
    _name_cracks(axes, [(at, y, row.crack) for at, y, row in zip(x, used, rows, strict=True)])
    axes.set(ylabel="Share of limit (%)", xlabel="Position along the bar (mm)")
    if not is_placed:
        axes.set(xticks=[], xlabel="Worst first; not every crack has a position")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, borderaxespad=0)
    return drawing.to_svg(figure, f"The cracks of {member}")


def fibre_profiles(profile: FibreProfile) -> Markup:
    shown = {
        label: values
        for key, label in PROFILES.items()
        if any(values := getattr(profile, key) or ()) or key == "microstrain"
    }
    figure = drawing.new_figure(0.5 + 1.15 * len(shown))
    for index, (label, values) in enumerate(shown.items()):
        axes = drawing.panel(figure, 0, 1, 0.2 + 1.15 * index, 0.95)
        axes.plot(profile.position_mm, np.array(values, float).round(12), color=INK)
        axes.set(ylabel=label, xlim=(profile.position_mm[0], profile.position_mm[-1]))
        places = [crack.position_mm for crack in profile.cracks]
        axes.vlines(places, 0, 1, "grey", ":", linewidth=0.6, transform=axes.get_xaxis_transform())
        if index == 0:
            top = axes.get_ylim()[1]
            _name_cracks(axes, [(crack.position_mm, top, crack.crack) for crack in profile.cracks])
    axes.set_xlabel("Position along the fibre (mm)")
    return drawing.to_svg(figure, f"Profiles along {profile.source}")


def fibre_map(strain: StrainMap) -> Markup:
    figure = drawing.new_figure(2.5)
    axes = drawing.panel(figure, 0, 1, 0.1, 2.0)
    seconds = drawing.days(strain.time) * SECONDS_PER_DAY
    seconds -= seconds[0]
    steps = np.diff(seconds)
    typical = float(np.median(steps)) if len(steps) else 1.0
    # A scan reaches halfway to the next, but not into a gap; rows of nothing lie between scans.
    reach = (
        np.pad(
            np.where(steps > GAP_INTERVALS * typical, typical, steps), 1, constant_values=typical
        )
        / 2
    )
    edges = np.column_stack([seconds - reach[:-1], seconds + reach[1:]]).ravel()
    values = np.full((len(edges) - 1, len(strain.position_mm)), np.nan)
    values[::2] = np.array(strain.microstrain, float)
    unit, unit_s = time_unit(edges[-1])
    x = np.array(strain.position_mm)
    half = float(np.ptp(x)) / max(2 * len(x) - 2, 1) or 1.0
    mesh = axes.pcolormesh(
        np.append(x - half, x[-1] + half), edges / unit_s, values, cmap="cividis", rasterized=True
    )
    axes.set(facecolor=GAP_FILL, xlabel="Position along the fibre (mm)")
    axes.set_ylabel(f"Time ({unit})")
    figure.colorbar(mesh, ax=axes, label="Strain (µm/m)", fraction=0.08, pad=0.02)
    return drawing.to_svg(figure, f"Strain along {strain.source} over time")


def _name_cracks(axes: Axes, cracks: list[tuple[float, float, str]]) -> None:
    """Name as many as fit, the first ones first."""
    left, right = axes.get_xlim()
    taken: list[tuple[float, float]] = []
    for x, y, name in cracks:
        label = name if len(name) <= LABEL_CHARACTERS else f"{name[: LABEL_CHARACTERS - 1]}…"
        half = (len(label) + 1) / 2 * (right - left) / CHARACTERS_ACROSS
        if all(abs(x - other) > half + other_half for other, other_half in taken):
            taken.append((x, half))
            axes.annotate(
                label, (x, y), (0, 5), textcoords="offset points", ha="center", bbox=LABEL_GROUND
            )
