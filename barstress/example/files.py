"""The example's site file, and what its simulated instruments write."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from barstress.example.bridge import BURSTS, CRACKS, MEMBERS, SEED, Response, elapsed_seconds
from barstress.models.arrays import FloatArray, IntArray

NOTICE = "Simulated data from the barstress example: nothing here was measured"
DIC_NOISE_MM = 0.0003
FIBRE_MEMBER = "deck"
FIBRE_NOISE_MICROSTRAIN = 4
FIBRE_PITCH_MM = 2.6
# The coldest burst of the second day, and the one with the heaviest lorry.
FIBRE_BURSTS = (BURSTS - 9, BURSTS - 3)
# Two instruments never agree on the time.
FIBRE_CLOCK_AHEAD_SECONDS = 2.0

Responses = Mapping[str, Response]


def site_file() -> str:
    members = "".join(
        f"[members.{name}]\n"
        f"bar_diameter_mm = {member.tie.bar_diameter_mm:g}\n"
        f"reinforcement_ratio = {member.tie.reinforcement_ratio:g}  # of the effective tie\n"
        f"fcm_mpa = {member.tie.fcm_mpa:g}\n"
        f"cover_mm = {member.tie.cover_mm:g}\n"
        f"prior_cycles = {member.tie.prior_cycles:g}  # heavy loads before monitoring began\n"
        f"design_stress_mpa = {member.design_stress_mpa:g}  # what the design predicted\n\n"
        for name, member in MEMBERS.items()
    )
    cracks = "".join(
        f'[cracks.{name}]\nmember = "{crack.member}"\n'
        f"position_mm = {crack.position_mm:g}\nspacing_mm = {crack.spacing_mm:g}\n\n"
        for name, crack in CRACKS.items()
    )
    return f"""\
# {NOTICE}.
# Edit this file and run it again: the stored results follow.

[structure]
id = "viaduct"
name = "Example viaduct (simulated)"
timezone = "Europe/Zurich"  # for timestamps without a zone

# A member is a bar and the concrete around it.
{members}\
# A crack's position is its place along the bar, and along the fibre on that bar.
{cracks}\
[fatigue]
code = "ec2-2004"
range_limit_mpa = 70
gate_mm = 0.005  # smaller changes of width are noise

# Two days of widths, in bursts of two minutes every two hours. Columns are named after the cracks.
[sources.dic]
kind = "crack-width"
files = "inbox/dic/*.csv"

# Two of those bursts, from a fibre glued to the bar that the deck's cracks cross.
[sources.bar-fibre]
kind = "fibre"
files = "inbox/fibre/*.tsv"
member = "{FIBRE_MEMBER}"
mounting = "bar"
initial_stress_mpa = 0    # it was tared before the bar was loaded

# Yearly readings with a crack microscope.
[sources.inspections]
kind = "inspection"
files = "inbox/inspections/*.csv"
"""


def inbox_files(responses: Responses, end: datetime) -> dict[str, str]:
    """The text of each instrument file, by its path in the example's folder. `end` is in UTC."""
    random = np.random.default_rng(SEED)
    seconds = elapsed_seconds()
    samples = np.arange(seconds.size).reshape(seconds.shape)
    first_day, second_day = samples.reshape(2, -1)
    scans = samples[list(FIBRE_BURSTS)].ravel()
    before_end = seconds.ravel() - seconds.max()
    times = _timestamps(end, before_end)
    scan_times = _timestamps(end, before_end[scans] + FIBRE_CLOCK_AHEAD_SECONDS)
    return {
        "inbox/dic/simulated-day-1.csv": _width_table(responses, first_day, times, random),
        "inbox/dic/simulated-day-2.csv": _width_table(responses, second_day, times, random),
        "inbox/fibre/simulated-deck_ch1_full.tsv": _odisi(responses, scans, scan_times, random),
        "inbox/inspections/simulated-inspections.csv": _inspections(responses, end),
    }


def _timestamps(end: datetime, seconds: FloatArray) -> list[str]:
    times = np.datetime64(end, "ms") + np.rint(seconds * 1000).astype("timedelta64[ms]")
    return list(np.datetime_as_string(times))


def _width_table(
    responses: Responses, samples: IntArray, times: list[str], random: np.random.Generator
) -> str:
    widths_mm = np.column_stack([response.width_mm[samples] for response in responses.values()])
    widths_mm += random.normal(0, DIC_NOISE_MM, widths_mm.shape)
    row = "%sZ" + ",%.4f" * len(responses) + "\n"
    header = ",".join(["time", *(f"{name} [mm]" for name in responses)])
    rows = (
        row % (times[i], *values) for i, values in zip(samples, widths_mm.tolist(), strict=True)
    )
    return f"# {NOTICE}\n{header}\n{''.join(rows)}"


def _bar_strain(responses: Responses, scans: IntArray) -> tuple[FloatArray, FloatArray]:
    """The gauges' positions in mm, and the bar's microstrain as [scan, gauge]."""
    cracks = {name: crack for name, crack in CRACKS.items() if crack.member == FIBRE_MEMBER}
    first, *_, last = cracks.values()
    start, stop = first.position_mm - first.spacing_mm / 2, last.position_mm + last.spacing_mm / 2
    positions_mm = np.arange(start, stop, FIBRE_PITCH_MM, dtype=np.float64)
    stress_mpa, total = np.zeros((len(scans), len(positions_mm))), np.zeros(len(positions_mm))
    for name, crack in cracks.items():
        # Neighbours carry different stresses, so their solutions are blended around the midpoint.
        distances_mm = np.abs(positions_mm - crack.position_mm)
        weights = np.clip(1.5 - 2 * distances_mm / crack.spacing_mm, 0, 1)
        total += weights
        for gauge in np.flatnonzero(weights):
            profile_mpa = responses[name].steel_stress_mpa(scans, distances_mm[gauge])
            stress_mpa[:, gauge] += weights[gauge] * profile_mpa
    return positions_mm, stress_mpa / total * (1e6 / MEMBERS[FIBRE_MEMBER].tie.es_mpa)


def _odisi(
    responses: Responses, scans: IntArray, times: list[str], random: np.random.Generator
) -> str:
    positions_mm, strain = _bar_strain(responses, scans)
    strain += random.normal(0, FIBRE_NOISE_MICROSTRAIN, strain.shape)
    anomalous = random.random(strain.shape) < 0.0003
    count = int(anomalous.sum())
    strain[anomalous] += random.choice([-1, 1], count) * random.uniform(1500, 6000, count)
    strain[random.random(strain.shape) < 0.005] = np.nan
    # One gauge is dead throughout.
    strain[:, 100] = np.nan
    keys = {
        "Test Name": "simulated-deck",
        "Notes": NOTICE,
        "Product": "ODiSI 6104",
        "Timezone": "UTC+0",
        "File Type": "ODiSI 6xxx Data File",
        "File Version": "9",
        "Measurement Rate per Channel": "10 Hz",
        "Gage Pitch (mm)": f"{FIBRE_PITCH_MM}",
        "Sensor Type": "Strain",
        "Units": "microstrain",
        "X-Axis Units": "m",
        "Tare Name": "before casting",
    }
    row = "%s000\tmeasurement\tstrain" + "\t%.1f" * len(positions_mm)
    lines = [
        *(f"{key}:\t{value}" for key, value in keys.items()),
        "-" * 40,
        "Tare\t\tstrain" + "\t0.0" * len(positions_mm),
        "x-axis\t\t" + "".join(f"\t{x / 1000:.6g}" for x in positions_mm),
        *(row % (t.replace("T", " "), *v) for t, v in zip(times, strain.tolist(), strict=True)),
    ]
    return "\n".join(lines) + "\n"


def _inspections(responses: Responses, end: datetime) -> str:
    """Widths with no lorry on the bridge, read to a hundredth of a millimetre."""
    rows = [
        f"{end - timedelta(days=days):%Y-%m-%d},{name},"
        f"{np.quantile(response.width_mm, share):.2f},{CRACKS[name].spacing_mm:g},simulated\n"
        for days, share in ((760, 0.1), (395, 0.4), (30, 0.7))
        for name, response in responses.items()
    ]
    return "date,crack,width [mm],spacing [mm],note\n" + "".join(rows)
