"""Simulated fibre: profiles with a known answer, the faults of real ones, and files of them."""

import numpy as np

from barstress.ingest.fibre.measure import measure_scans
from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.measured import CrackPlace
from barstress.ingest.readings import FibreLayout, ScanBlock
from barstress.models.ties.tie import Tie

TIE = Tie(bar_diameter_mm=16, fcm_mpa=38, reinforcement_ratio=0.02)
BAR, CONCRETE = FibreSetup(), FibreSetup(mounting="concrete")
PITCHES_MM = (0.65, 1.3, 2.6, 5.2)
CRACKS_MM = (300.0, 450.0, 610.0, 750.0)

# Each has height 1 and falls to a half at u = 1. The number is its area.
SHAPES = {
    "triangular": (lambda u: np.maximum(1 - np.abs(u) / 2, 0), 2.0),
    "rounded": (lambda u: np.cos(np.pi / 4 * np.clip(u, -2, 2)) ** 2, 2.0),
    "gaussian": (lambda u: 0.5 ** (u**2), np.sqrt(np.pi / np.log(2))),
    "exponential": (lambda u: 0.5 ** np.abs(u), 2 / np.log(2)),
}


def gauges(pitch_mm, length_mm=1050, start_mm=0.0):
    return np.arange(start_mm, length_mm, pitch_mm)


def bar_strain(x, shape="gaussian", peak=1500.0, cracks_mm=CRACKS_MM, half_mm=60.0):
    """Bond takes up to 40 % of the strain away from the nearest crack."""
    distance_mm = np.abs(x[:, None] - np.array([*cracks_mm, 1e9])).min(axis=1)
    return peak * (0.6 + 0.4 * SHAPES[shape][0](distance_mm / half_mm))


def concrete_strain(x, shape="gaussian", width_mm=0.3, cracks_mm=CRACKS_MM, half_mm=10.0, own=60.0):
    form, area = SHAPES[shape]
    peaks = sum((form((x - crack_mm) / half_mm) for crack_mm in cracks_mm), np.zeros(len(x)))
    return own + peaks * width_mm * 1e6 / (area * half_mm)


def damaged(rng, profile, scans, noise=10.0, dropouts=0.02, anomalies=0.005):
    """Scans of one profile with white noise, lost gauges, and anomalies alone or in pairs."""
    strain = profile + rng.normal(0, noise, (scans, len(profile)))
    false = rng.random(strain.shape) < anomalies
    false[:, 1:] |= false[:, :-1] & (rng.random(false[:, 1:].shape) < 0.25)
    strain[false] += rng.choice([-1, 1], false.sum()) * 10 ** rng.uniform(2.5, 4, false.sum())
    strain[rng.random(strain.shape) < dropouts] = np.nan
    return strain


def block_of(x, strain, tare=None, segments=None, first_s=0):
    strain = np.atleast_2d(strain)
    layout = FibreLayout(x, np.zeros(len(x)) if tare is None else tare, segments or {})
    return ScanBlock(layout, (first_s + np.arange(len(strain))) * 10**9, strain)


def measure(x, strain, setup=BAR, cracks_mm=CRACKS_MM, tie=TIE):
    block = block_of(x, strain)
    return measure_scans(block, block.layout, setup, tie, [CrackPlace(c) for c in cracks_mm])


def odisi_text(x_mm, strain, tare=None, names=None, **keys):
    header = {
        "Product": "ODiSI 6104",
        "Timezone": "UTC+0",
        "File Type": "ODiSI 6xxx Data File",
        "Sensor Type": "Strain",
        "Units": "microstrain",
        "X-Axis Units": "m",
    } | keys
    lines = [f"{key}:\t{value}" for key, value in header.items() if value is not None]
    lines.append("-" * 40)
    if names is not None:
        lines.append("\t".join(["Gage/Segment Name", "", "", *names]))
    if tare is not None:
        lines.append("\t".join(["Tare", "", "strain", *(f"{value:g}" for value in tare)]))
    lines.append("\t".join(["x-axis", "", "", *(f"{value / 1000:.6g}" for value in x_mm)]))
    for second, scan in enumerate(strain):
        time = f"2026-03-01 00:{second // 60:02}:{second % 60:02}.000000"
        lines.append("\t".join([time, "measurement", "strain", *(f"{value:g}" for value in scan)]))
    return "\n".join(lines) + "\n"
