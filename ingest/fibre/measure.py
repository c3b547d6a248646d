"""Bar strain or crack width at each crack of a fibre."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from barstress.ingest.fibre.cleaning import GaugeGrid
from barstress.ingest.fibre.peaks import find_new_peaks
from barstress.ingest.fibre.setup import FibreSetup
from barstress.ingest.fibre.sides import SEARCH_MM, Installation, Strains, locate, strains
from barstress.ingest.fibre.widths import REACH_MM, crack_widths
from barstress.ingest.measured import CrackPlace, Measured
from barstress.ingest.readings import FibreLayout, ScanBlock
from barstress.models.arrays import BoolArray, FloatArray, IntArray
from barstress.models.compiled import kernel
from barstress.models.ties.tie import Tie

# Peaks closer than this cannot be told apart.
MIN_SPACING_MM = 25.0


@dataclass
class LastGauges:
    """Where the cracks lay on the last block's gauges, kept for the next block of one source."""

    layout: FibreLayout | None = None
    cracks: tuple[CrackPlace, ...] = ()
    found: tuple[Installation, IntArray, BoolArray, BoolArray] | None = None


def measure_scans(
    block: ScanBlock,
    reference: FibreLayout,
    setup: FibreSetup,
    tie: Tie,
    cracks: Sequence[CrackPlace],
    last: LastGauges | None = None,
) -> Measured:
    """Bar strain in microstrain since the tare of `reference`, or crack width in mm.

    The result does not depend on how scans are cut into blocks, provided that each block's new
    cracks are given with the next. Raises `FileRejectedError` if `setup` does not fit the
    block's gauges.
    """
    declared_mm = np.array([c.position_mm for c in cracks if c.found_ns is None], dtype=float)
    finding = len(declared_mm) == 0 if setup.find_cracks is None else setup.find_cracks
    on_bar = setup.mounting == "bar"
    places_mm = np.array([crack.position_mm for crack in cracks], dtype=float)
    last = last or LastGauges()
    if last.found is None or last.layout is not block.layout or last.cracks != tuple(cracks):
        around_mm = places_mm if on_bar and not finding else None
        installation = locate(block.layout, reference, setup, tie, around_mm)
        grid = installation.first.grid
        if len(grid.position_mm) == 0:
            return Measured(np.full((len(block.time_ns), len(cracks)), np.nan))
        last.layout, last.cracks = block.layout, tuple(cracks)
        last.found = installation, *_spans(grid, places_mm, declared_mm), _taken(grid, places_mm)
    installation, spans, on_fibre, taken = last.found
    grid = installation.first.grid

    first_rows = [
        0 if crack.found_ns is None else int(np.searchsorted(block.time_ns, crack.found_ns))
        for crack in cracks
    ]
    new_cracks: list[CrackPlace] = []
    batches = []
    for batch in strains(block, installation):
        for scan in range(len(batch.cleaned) if finding else 0):
            for place_mm in _peaks_mm(grid, batch, scan, taken, tie):
                if not (np.abs(places_mm - place_mm) < _spacing_mm(grid)).any():
                    row = batch.rows.start + scan
                    new_cracks.append(CrackPlace(place_mm, int(block.time_ns[row])))
                    first_rows.append(row)
                    places_mm = np.append(places_mm, place_mm)
                    taken = _taken(grid, places_mm)
        if len(spans) < len(places_mm):
            spans, on_fibre = _spans(grid, places_mm, declared_mm)
        if on_bar:
            batches.append((batch.rows, _peak_strains(batch.smoothed, spans)))
        else:
            batches.append(
                (batch.rows, _widths_mm(grid, batch, spans, tie) + setup.initial_width_mm)
            )

    values = np.full((len(block.time_ns), len(places_mm)), np.nan)
    for rows, measured in batches:
        values[rows, : measured.shape[1]] = measured
    values[~on_fibre | (np.arange(len(values))[:, None] < np.array(first_rows))] = np.nan
    return Measured(values, new_cracks)


def _spans(
    grid: GaugeGrid, places_mm: FloatArray, declared_mm: FloatArray
) -> tuple[IntArray, BoolArray]:
    """The gauges that each crack may use, as `crack_widths` takes them, and whether it has any."""
    x = grid.position_mm
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, places_mm)
    piece = np.searchsorted(grid.bounds, nearest, "right") - 1
    low, high = grid.bounds[piece], grid.bounds[piece + 1] - 1

    def between(start_mm: FloatArray, end_mm: FloatArray) -> list[IntArray]:
        first, last = np.searchsorted(x, start_mm), np.searchsorted(x, end_mm) - 1
        return [np.clip(first, low, nearest), np.clip(last, nearest, high)]

    # Declared cracks under one peak share it at their midpoint, so that none of it counts twice.
    others_mm = np.r_[-np.inf, np.unique(declared_mm), np.inf]
    before_mm = others_mm[np.searchsorted(others_mm, places_mm) - 1]
    after_mm = others_mm[np.searchsorted(others_mm, places_mm, "right")]
    share = between(
        np.where(places_mm - before_mm < MIN_SPACING_MM, (places_mm + before_mm) / 2, -np.inf),
        np.where(after_mm - places_mm < MIN_SPACING_MM, (places_mm + after_mm) / 2, np.inf),
    )
    search = between(places_mm - SEARCH_MM, places_mm + SEARCH_MM)
    reach = between(places_mm - REACH_MM, places_mm + REACH_MM)
    on_fibre = np.abs(x[nearest] - places_mm) <= np.maximum(grid.cell_mm[nearest], grid.pitch_mm)
    return np.column_stack([nearest, *search, *reach, *share]), on_fibre


def _peak_strains(smoothed: FloatArray, spans: IntArray) -> FloatArray:
    """The tip near each crack. A bar that has unloaded since its tare shows a trough there."""
    tips = np.empty((len(smoothed), len(spans)))
    _find_tips(smoothed, spans, tips)
    return tips


@kernel
def _find_tips(smoothed: FloatArray, spans: IntArray, tips: FloatArray) -> None:
    for scan in range(len(smoothed)):
        strain = smoothed[scan]
        for crack in range(len(spans)):
            sign = -1.0 if strain[spans[crack, 0]] < 0 else 1.0
            tip, has_hole = -np.inf, False
            for value in strain[spans[crack, 1] : spans[crack, 2] + 1]:
                tip, has_hole = max(tip, sign * value), has_hole | (value != value)
            tips[scan, crack] = np.nan if has_hole else sign * tip


def _widths_mm(grid: GaugeGrid, batch: Strains, spans: IntArray, tie: Tie) -> FloatArray:
    width_mm = np.empty((len(batch.cleaned), len(spans)))
    crack_widths(
        grid.position_mm,
        grid.cell_mm,
        batch.raw,
        batch.cleaned,
        batch.smoothed,
        spans,
        _cracking_microstrain(tie),
        width_mm,
    )
    return width_mm


def _peaks_mm(
    grid: GaugeGrid, batch: Strains, scan: int, taken: BoolArray, tie: Tie
) -> list[float]:
    found_mm = np.empty(len(taken))
    count = find_new_peaks(
        grid.position_mm,
        grid.bounds,
        batch.raw[scan] == batch.repaired[scan],
        batch.cleaned[scan],
        batch.smoothed[scan],
        taken,
        grid.window_mm,
        max(10.0 * tie.bar_diameter_mm, 150.0),
        _cracking_microstrain(tie),
        grid.on_bar,
        found_mm,
    )
    return [round(float(place_mm), 1) for place_mm in found_mm[:count]]


def _spacing_mm(grid: GaugeGrid) -> float:
    return max(MIN_SPACING_MM, grid.window_mm)


def _taken(grid: GaugeGrid, places_mm: FloatArray) -> BoolArray:
    """The gauges at the tips of known cracks."""
    taken = np.zeros(len(grid.position_mm), np.bool_)
    half_mm = max(SEARCH_MM, grid.pitch_mm)
    for first, end in np.searchsorted(grid.position_mm, places_mm[:, None] + [-half_mm, half_mm]):
        taken[first:end] = True
    return taken


def _cracking_microstrain(tie: Tie) -> float:
    return 1e6 * tie.tensile_strength_mpa / tie.concrete_modulus_mpa
