"""The site and the simulated files from which release 0.1.0 made the data in `data/`."""

from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2025, 3, 3, 8, tzinfo=UTC)
RATE_HZ = 50

SITE = """\
# All readings of this site are simulated.
[structure]
id = "viaduct"
name = "Viaduct Süd (simulated)"
timezone = "Europe/Zurich"

[members.deck]
bar_diameter_mm = 18
reinforcement_ratio = 0.0254
fcm_mpa = 43.1
cover_mm = 41
design_stress_mpa = 260

[members.girder]
bar_diameter_mm = 26
reinforcement_ratio = 0.04
fcm_mpa = 48
cover_mm = 55

[members.wall]
bar_diameter_mm = 16
reinforcement_ratio = 0.02
fcm_mpa = 38
cover_mm = 35

[cracks]
overload = { member = "deck", spacing_mm = 150 }
calm = { member = "deck", spacing_mm = 150 }
winter = { member = "deck", spacing_mm = 150 }
card = { member = "deck", spacing_mm = 150 }
F1 = { member = "girder", position_mm = 200, spacing_mm = 200 }
F2 = { member = "girder", position_mm = 400, spacing_mm = 200 }
W1 = { member = "wall", position_mm = 150, spacing_mm = 300 }

[fatigue]
code = "ec2-2004"
range_limit_mpa = 70

[sources.logger]
kind = "crack-width"
files = "inbox/logger/*.csv"
silent_after_s = 0

[sources.hourly]
kind = "crack-width"
files = "inbox/hourly/*.csv"
silent_after_s = 0

[sources.hourly.channels.winter]
column = "gauge"
zero = 2.5
initial_width_mm = 0.1

[sources.visits]
kind = "inspection"
files = "inbox/visits/*.csv"

[sources.fibre]
kind = "fibre"
files = "inbox/fibre/*.tsv"
member = "girder"
mounting = "bar"
initial_stress_mpa = 0
silent_after_s = 0

[sources.camera]
kind = "dic-field"
files = "inbox/camera/*.csv"
member = "wall"
line_mm = [[0, 0], [600, 0]]
start = 2025-03-03T09:00:00
interval_s = 3600
silent_after_s = 0

[schedule]
every_seconds = 300
settle_s = 0

[[notify]]
url = "${RELEASE_HOOK}"
"""


def logger(first_s, peak_mm=0.115):
    """Twenty seconds with one passage, which takes three."""
    seconds = np.arange(20 * RATE_HZ) / RATE_HZ
    passage = np.sin(np.pi * np.clip((seconds - 8) / 3, 0, 1)) ** 2
    noise_mm = np.random.default_rng(first_s).normal(0, 0.0003, (2, len(seconds)))
    widths_mm = 0.1 + np.outer([peak_mm - 0.1, 0.012], passage) + noise_mm
    rows = (
        f"{(START + timedelta(seconds=first_s + s)).isoformat()},{a:.4f},{b:.4f}\n"
        for s, a, b in zip(seconds.tolist(), *widths_mm, strict=True)
    )
    return "time,overload [mm],calm [mm]\n" + "".join(rows)


def winter():
    """A crack without traffic that opens by 0.1 mm in the cold, and closes again."""
    hours = np.arange(0, 180 * 24, 6)
    widths_mm = 2.5 + 0.1 * np.sin(np.pi * hours / hours[-1]) ** 2
    widths_mm += np.random.default_rng(1).normal(0, 0.0005, len(hours))
    first = START - timedelta(days=180)
    rows = (
        f"{(first + timedelta(hours=h)).isoformat()},{w:.4f}\n"
        for h, w in zip(hours.tolist(), widths_mm, strict=True)
    )
    return "time,gauge [mm]\n" + "".join(rows)


VISITS = """\
date,crack,width [mm],note
2021-05-04,card,0.10,
2022-05-10,card,0.20,read in the rain
2023-05-09,card,0.10,
2024-05-14,card,0.15,"dry, no rust"
"""


def fibre():
    positions_mm = np.arange(0, 600, 2.5)
    shape = 0.6 + 0.4 * np.exp(-((np.abs(positions_mm - 300) - 100) ** 2) / 60**2)
    lines = [
        "File Type:\tODiSI 6xxx Data File",
        "Timezone:\tUTC+0",
        "Units:\tmicrostrain",
        "X-Axis Units:\tm",
        "-" * 40,
        "Tare\t\tstrain" + "\t0" * len(shape),
        "x-axis\t\t" + "".join(f"\t{x / 1000:g}" for x in positions_mm),
    ]
    for scan in range(40):
        peak = 800 + 150 * np.sin(np.pi * np.clip((scan - 8) / 24, 0, 1)) ** 2
        label = f"{START + timedelta(seconds=scan / 10):%Y-%m-%d %H:%M:%S.%f}\tmeasurement\tstrain"
        lines.append(label + "".join(f"\t{value:.0f}" for value in peak * shape))
    return "\n".join(lines) + "\n"


def frame(openings):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-2.5, 605, 5), np.arange(-50, 51, 5)))
    u = sum((width_mm * (x > at) for at, width_mm in openings.items()), 0.0 * x)
    return "X,Y,U,V\n" + "".join(f"{a},{b},{c:.4f},0\n" for a, b, c in zip(x, y, u, strict=True))


ARCHIVED = "inbox/logger/1-archived.csv"
WITHDRAWN = "inbox/logger/4-wrong-gauge.csv"
UPLOAD = "Süd 1.csv", logger(60)


def inbox():
    """By path, in the order in which the files arrive."""
    overload = logger(20, peak_mm=0.45).splitlines(keepends=True)
    return {
        ARCHIVED: logger(0),
        "inbox/logger/2-overload.csv": "".join(overload),
        "inbox/logger/3-overlap.csv": logger(40) + "".join(overload[-100:]),
        WITHDRAWN: logger(80, peak_mm=0.9),
        "inbox/hourly/winter.csv": winter(),
        "inbox/visits/visits.csv": VISITS,
        "inbox/fibre/girder_ch1_full.tsv": fibre(),
        "inbox/camera/frame-1.csv": frame({}),
        "inbox/camera/frame-2.csv": frame({150: 0.04}),
        "inbox/camera/frame-3.csv": frame({150: 0.05, 450: 0.04}),
    }
