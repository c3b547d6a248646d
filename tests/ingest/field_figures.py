"""Prints the figures of docs/dic.md: python -m tests.ingest.field_figures"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from barstress.ingest.detect import open_file
from barstress.ingest.field.measure import measure_frame
from barstress.ingest.field.setup import FieldSetup
from barstress.ingest.readings import ReadOptions, Request
from tests.beam_b9 import CRACKS_X_MM, LINE_MM, write_frames
from tests.ingest.simulated_field import CASES, WIDTHS_MM, Specimen, follow
from tests.shared_data import shared_file

LOADS = (0.5, 1.0, 0.1, 0.0, 0.8)
UNCRACKED = {
    "noise of 0.02 mm": Specimen((), noise_mm=0.02),
    "10 % outliers": Specimen((), outlier_share=0.1),
    "15 mm grid, 5 % outliers": Specimen((), spacing_mm=15, outlier_share=0.05),
    "correlated noise of 0.003 mm": Specimen((), noise_mm=0.003, noise_length_mm=20),
    "correlated noise of 0.01 mm": Specimen((), noise_mm=0.01, noise_length_mm=20),
}


def beam_b9():
    with tempfile.TemporaryDirectory() as folder:
        requests = [Request(p, ReadOptions(kind="dic-field")) for p in write_frames(Path(folder))]
        # The first pass loads the libraries.
        for _ in range(2):
            start = time.process_time()
            frames = [frame for request in requests for frame in open_file(request).blocks]
            read = time.process_time()
            cracks, widths = follow(frames, FieldSetup(line_mm=LINE_MM))
    read_ms, measure_ms = np.diff([start, read, time.process_time()]) * 1000 / len(frames)
    print(f"B9, CPU time a frame: reading {read_ms:.0f} ms, measuring {measure_ms:.0f} ms")
    path = shared_file("data/beam-b9/crack-widths.csv")
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(2, 8)).T
    for crack, series in zip(cracks, widths.T, strict=True):
        x_mm = crack.position_mm + LINE_MM[0][0]
        row = f"x {x_mm:.0f}, stage {crack.found_ns}, peak {np.nanmax(series):.3f}"
        for other_mm, other in zip(CRACKS_X_MM, expected, strict=True):
            if abs(other_mm - x_mm) < 15:
                row += f" against {other.max():.3f}, off by {np.nanmax(abs(series - other)):.3f}"
        print(row)


def simulated():
    for name, case in CASES.items():
        errors, places, miscounted = [], [], 0
        for specimen in (replace(case, seed=seed) for seed in range(10)):
            loaded = [specimen.frame(WIDTHS_MM * f, n, 1e-4 * f) for n, f in enumerate(LOADS)]
            cracks, widths = follow([specimen.frame(), *loaded], specimen.setup())
            if len(cracks) != len(WIDTHS_MM):
                miscounted += 1
                continue
            errors.append(abs(widths[2:] - np.outer(LOADS[1:], WIDTHS_MM)))
            places.append(abs(np.subtract([c.position_mm for c in cracks], specimen.cracks_mm)))
        print(f"{name}: {np.max(errors):.3f} mm, at {np.max(places):.0f} mm, {miscounted} wrong")
    for name, specimen in UNCRACKED.items():
        frames = (specimen.frame((), n, strain=n % 5 * 5e-4) for n in range(300))
        reference, setup = specimen.frame(), specimen.setup()
        count = sum(bool(measure_frame(f, 1, reference, setup, []).new_cracks) for f in frames)
        print(f"{name}: a false crack in {count} of 300 frames")


if __name__ == "__main__":
    beam_b9()
    simulated()
