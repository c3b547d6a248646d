"""Whatever files do, a series holds the latest file's value for each time."""

import numpy as np
import pytest

from barstress.db import series, structures
from barstress.db.samples import Samples
from barstress.db.series_writer import SeriesWriter
from barstress.flows.workspace import Workspace

KEY, TIMES = ("reading", "c1"), 40


@pytest.mark.parametrize("seed", range(8))
def test_any_order_of_writes_and_withdrawals_matches_a_plain_model(local_bridge, monkeypatch, seed):
    monkeypatch.setattr(series, "CHUNK_SAMPLES", 8)
    monkeypatch.setattr(series, "SMALL_CHUNK", 3)
    random, counting, withdrawn = np.random.default_rng(seed), {}, {}
    local_bridge.run()
    with Workspace.open(local_bridge.settings) as space, space.database.writing("") as session:
        source_id = structures.get_source(session, "bridge", "dic").id
        stored = series.add_series(session, source_id, *KEY)
        writer = SeriesWriter(session, source_id)
        for step in range(80):
            file_id = int(random.integers(1, 9))
            if file_id in counting:
                keep = bool(random.integers(2))
                readings = counting.pop(file_id)
                series.erase_file(session, stored, file_id, min(readings), max(readings), keep)
                withdrawn |= {file_id: readings} if keep else {}
            elif file_id in withdrawn:
                series.reinstate_file(session, stored, file_id)
                counting[file_id] = withdrawn.pop(file_id)
            else:
                # Files mostly repeat each other, with a few gaps and a few other values.
                start = random.integers(TIMES)
                time_ns = np.arange(start, start + random.integers(1, 25))
                time_ns = time_ns[(random.random(len(time_ns)) > 0.05) | (time_ns == start)]
                values = time_ns + step * (random.random(len(time_ns)) < 0.05) / 4
                writer.write(KEY, "C1", Samples.of_file(time_ns, values, file_id))
                counting[file_id] = dict(zip(time_ns.tolist(), values.tolist(), strict=True))
            writer.flush()
            expected = {t: v for _, each in sorted(counting.items()) for t, v in each.items()}
            found = writer.read(KEY, 0, 2 * TIMES)
            assert [*zip(found.time_ns, found.values, strict=True)] == sorted(expected.items())
