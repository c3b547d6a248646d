"""Rainflow beside pyLife, the chunk format beside Parquet, and the two heaviest models."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import barstress
from barstress.models.arrays import FloatArray
from benchmarks import inputs
from benchmarks.harness import Figure, Watch, best_of, measure

SAMPLES = 10_000_000
# From Vollum's and Temesgen's tables.
HEAVY_MODELS = {
    "nonlinear-tie": {
        "length_mm": 1200,
        "bar_diameter_mm": 16,
        "concrete_area_mm2": 14199,
        "fcm_mpa": 40,
        "fct_mpa": 2.1,
        "load_kn": 72,
    },
    "deflection": {
        "width_mm": 300,
        "height_mm": 500,
        "depth_mm": 455,
        "steel_area_mm2": 1810,
        "bar_diameter_mm": 24,
        "span_mm": 7000,
        "uniform_load_kn_per_m": 23.25,
        "fcm_mpa": 25,
    },
}


def _blocks(length: int) -> list[FloatArray]:
    """White noise, in which two samples in three are turning points."""
    return np.split(np.random.default_rng(0).normal(size=SAMPLES), SAMPLES // length)


def our_rainflow(watch: Watch, length: int) -> tuple[int, float]:
    from barstress.models.fatigue.rainflow import Residue, count_block

    blocks, times = _blocks(length), np.split(np.arange(SAMPLES), SAMPLES // length)
    count_block(blocks[0][:9], times[0][:9], Residue())
    residue, counted = Residue(), []
    with watch.timing():
        for block, time in zip(blocks, times, strict=True):
            count = count_block(block, time, residue)
            residue = count.residue
            counted.append(count.cycles)
    ranges = np.concatenate([cycles.high - cycles.low for cycles in counted])
    return len(ranges), ranges.sum()


def pylife_rainflow(watch: Watch, length: int) -> tuple[int, float]:
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    blocks, recorder = _blocks(length), LoopValueRecorder()
    FourPointDetector(LoopValueRecorder()).process(blocks[0][:9])
    with watch.timing():
        detector = FourPointDetector(recorder)
        for block in blocks:
            detector.process(block)
    ranges = np.abs(np.asarray(recorder.values_from) - np.asarray(recorder.values_to))
    return len(ranges), ranges.sum()


def rainflow(_: Path) -> Iterator[Figure]:
    for length, how, rounds, target in (
        (SAMPLES, "at once", 3, 1),
        (1000, "1,000 at a time", 1, 10),
    ):
        ours, peer = best_of(rounds, (our_rainflow, length), (pylife_rainflow, length))
        # The last sample may close a cycle, which pyLife holds back.
        np.testing.assert_allclose(ours.answer, peer.answer, rtol=1e-5)
        detail = f"{ours.cpu_s:.3g} s against {peer.cpu_s:.3g} s"
        yield Figure(
            f"rainflow, 10 million samples {how}: faster than pyLife",
            peer.cpu_s / ours.cpu_s,
            "x",
            detail,
            at_least=target,
        )


def _chunks(watch: Watch, as_parquet: bool) -> float:
    import pyarrow as pa
    import pyarrow.parquet as parquet

    from barstress.db.codec import pack, unpack

    random, rows = np.random.default_rng(0), 65_536
    width_mm = (
        0.15 + 0.04 * inputs.traffic(random, rows, 100) + random.normal(0, 0.001, rows)
    ).round(4)
    columns = {"time": np.arange(rows) * 10**7, "value": width_mm, "file": np.full(rows, 1)}
    encodings = {
        "use_dictionary": ["value", "file"],
        "column_encoding": {"time": "DELTA_BINARY_PACKED"},
    }
    for _ in range(50):
        with watch.timing():
            if as_parquet:
                sink = pa.BufferOutputStream()
                parquet.write_table(pa.table(columns), sink, compression="zstd", **encodings)
                data = sink.getvalue()
                back = parquet.ParquetFile(pa.BufferReader(data)).read(use_threads=False)["value"]
            else:
                data = pack(list(columns.values()))
                back = unpack(data)[1]
    np.testing.assert_array_equal(back, width_mm)
    return len(data) / rows


def chunks(_: Path) -> Iterator[Figure]:
    ours, peer = measure(_chunks, False), measure(_chunks, True)
    detail = f"{ours.answer:.2f} against {peer.answer:.2f} bytes a sample"
    yield Figure(
        "a chunk, written and read: faster than Parquet", peer.cpu_s / ours.cpu_s, "x", detail
    )


def _model(watch: Watch, name: str) -> None:
    for _ in range(3):
        with watch.timing():
            barstress.evaluate(name, **HEAVY_MODELS[name])


def models(_: Path) -> Iterator[Figure]:
    for name in HEAVY_MODELS:
        yield Figure(f"one `{name}`", measure(_model, name).cpu_s, "s", "", at_most=1)
