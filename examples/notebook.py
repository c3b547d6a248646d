# %% [markdown]
# # From a file of crack widths to a remaining life
# Run this as a script, or cell by cell in Jupyter or an editor. The data is simulated.

# %%
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import barstress

scratch = TemporaryDirectory()
path = Path(scratch.name, "export.csv")

# %% Two hours at 10 Hz, with a lorry every two minutes. Use your own file instead.
random = np.random.default_rng(1)
times = pd.date_range("2026-03-02 08:00", periods=72_000, freq="100ms", name="time")
arrivals = np.zeros(len(times))
arrivals[600::1200] = random.uniform(0.4, 1, 60)
load = np.convolve(arrivals, np.hanning(40), "same")
simulated = {"C1 [mm]": 0.12 + 0.02 * load, "C2 [mm]": 0.18 + 0.06 * load}
(pd.DataFrame(simulated, times) + random.normal(0, 0.0003, (len(times), 2))).round(4).to_csv(path)

# %% Read it: widths in mm, on an index of UTC times.
widths = barstress.read(path, timezone="Europe/Zurich")
print(widths.describe().round(3))

# %% Assess it, with no site file and no database.
tie = barstress.Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43, cover_mm=40)
result = barstress.assess(
    widths, tie, spacing_mm=150, traffic={"since": 1975, "required_until": 2075}
)
shown = ["crack", "verdict", "stress_max_mpa", "traffic_range_mpa", "passages", "remaining_years"]
print(result.cracks[shown].round())
print(*result.findings["message"], sep="\n")

# %% The heaviest lorries, and the damage on another code's curve.
print(result.passages.nlargest(3, "damage")[["crack", "time", "range_mpa", "damage"]])
cycles = result.cycles[result.cycles["crack"] == "C2"]
print(barstress.damage(cycles["range_mpa"], cycles["count"], code="ec2-2023", bar_diameter_mm=18))

# %%
scratch.cleanup()
