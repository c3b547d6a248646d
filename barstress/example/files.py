"""What the example's simulated instruments write."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from barstress.example.bridge import (
    CRACKS,
    FAULTY_GAUGE,
    MEMBERS,
    RATE_HZ,
    Response,
    elapsed_seconds,
)
from barstress.example.weather import DAY_S, SEED, air_c, hours_s
from barstress.models.arrays import FloatArray, IntArray

NOTICE = "Simulated data from the barstress example: nothing here was measured"
DIC_NOISE_MM = 0.0003
GAUGE_NOISE_MM = 0.0008
CARD_DIVISION_MM = 0.05
FIBRE_MEMBER = "deck"
FIBRE_NOISE_MICROSTRAIN = 4
FIBRE_PITCH_MM = 2.6
# The last ones of the week, which include the heaviest lorry.
FIBRE_PASSAGES = 16
# Two instruments never agree on the time.
FIBRE_CLOCK_AHEAD_SECONDS = 2.0

Responses = Mapping[str, Response]


def inbox_files(responses: Responses, end: datetime) -> dict[str, str]:
    """The text of each instrument file, by its path in the example's folder. `end` is in UTC."""
    random = np.random.default_rng(SEED)
    seconds = elapsed_seconds()
    samples = np.arange(seconds.size).reshape(seconds.shape)
    first_half, second_half = (part.ravel() for part in np.array_split(samples, 2))
    scans = samples[-FIBRE_PASSAGES:].ravel()
    times = _timestamps(end, seconds.ravel())
    scan_times = _timestamps(end, seconds.ravel()[scans] + FIBRE_CLOCK_AHEAD_SECONDS)
    return {
        "inbox/gauges/simulated-hourly.csv": _gauge_table(responses, end, random),
        "inbox/dic/simulated-passages-1.csv": _width_table(responses, first_half, times, random),
        "inbox/dic/simulated-passages-2.csv": _width_table(responses, second_half, times, random),
        "inbox/fibre/simulated-deck_ch1_full.tsv": _odisi(responses, scans, scan_times, random),
        "inbox/inspections/simulated-inspections.csv": _inspections(responses, end),
    }


def initial_width_mm(response: Response) -> float:
    """The width at which the crack's gauge reads zero."""
    return round(float(response.resting_width_mm(hours_s()[:1])[0]), 3)


def _gauge_table(responses: Responses, end: datetime, random: np.random.Generator) -> str:
    seconds = hours_s()
    readings_mm = np.column_stack(
        [each.resting_width_mm(seconds) - initial_width_mm(each) for each in responses.values()]
    )
    readings_mm += random.normal(0, GAUGE_NOISE_MM, readings_mm.shape)
    # Water in a cable: runs of false readings, each followed by a dropout.
    faulty_mm = readings_mm[:, list(responses).index(FAULTY_GAUGE)]
    for first, count in ((11_020, 1), (13_412, 7), (13_530, 3), (16_204, 11)):
        faulty_mm[first : first + count] += random.uniform(1.1, 1.9, count)
        faulty_mm[first + count : first + count + 2] = np.nan
    row = "%sZ" + ",%.4f" * len(responses) + ",%.1f\n"
    header = ",".join(["time", *(f"{name} [mm]" for name in responses), "T [°C]"])
    values = np.column_stack([readings_mm, air_c()]).tolist()
    rows = (row % (t[:-4], *v) for t, v in zip(_timestamps(end, seconds), values, strict=True))
    return f"# {NOTICE}\n{header}\n{''.join(rows)}"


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
        "Measurement Rate per Channel": f"{RATE_HZ} Hz",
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
    """Widths with no lorry on the bridge, read from a crack card."""
    rows = []
    for days in (1850, 1120, 740, 390, 25):
        for name, response in responses.items():
            (width_mm,) = response.resting_width_mm(np.array([-days * DAY_S], dtype=np.float64))
            rows.append(
                f"{end - timedelta(days=days):%Y-%m-%d},{name},{response.crack.location},"
                f"{_card_reading(width_mm, is_first_visit=days == 1850)},simulated\n"
            )
    return "date,crack,location,width [mm],note\n" + "".join(rows)


def _card_reading(width_mm: float, *, is_first_visit: bool) -> str:
    """The nearest line of the card. The first inspector wrote bounds for fine cracks."""
    if is_first_visit and width_mm < 0.1:
        return "<0.10"
    return f"{round(width_mm / CARD_DIVISION_MM) * CARD_DIVISION_MM:.2f}"
