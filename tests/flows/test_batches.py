"""Files that share a transaction are stored as if each had its own."""

import pytest
from sqlalchemy import Engine, event

from barstress.flows.assess import counting
from barstress.flows.run import run_site
from barstress.flows.store import one_file, step
from barstress.flows.store.register import register_site
from barstress.flows.workspace import Workspace
from barstress.ingest import limits
from barstress.ingest.site.file import load_site
from tests.flows.accidents import CALM, add, records
from tests.sites import ONE_CRACK, SITE, stress_of, table, traffic

pytestmark = pytest.mark.usefixtures("small_chunks")


def test_a_batch_gives_what_single_files_give(new_bridge, monkeypatch):
    contents = [table(CALM, 5 * number) for number in range(12)]
    contents[3], contents[4] = "no table", table([0] * 20 + [250] * 30, 100)
    contents[7], contents[9] = contents[6], table([0.11, 0.12], 11)
    found = []
    for batch_files in (200, 1):
        monkeypatch.setattr(step, "BATCH_FILES", batch_files)
        bridge = new_bridge()
        for number, text in enumerate(contents):
            bridge.put(f"{number}.csv", text)
        cracks = bridge.run().cracks
        found.append((cracks, [(f.path, f.status, f.samples, f.message) for f in records(bridge)]))
    assert found[0] == found[1] and found[0][0][0].samples == 40


def test_a_failure_keeps_the_files_before_it(local_bridge, monkeypatch):
    for number in range(4):
        local_bridge.put(f"{number}.csv", table(CALM, 5 * number))
    store_contents = one_file.store_contents

    def failing(batch, record, request):
        file_report = store_contents(batch, record, request)
        assert record.path != "inbox/2.csv"
        return file_report

    with Workspace.open(local_bridge.settings) as workspace, monkeypatch.context() as patch:
        register_site(workspace, local_bridge.site_path, load_site(local_bridge.site_path))
        patch.setattr(one_file, "store_contents", failing)
        with pytest.raises(AssertionError):
            step.store_source(workspace, "bridge", "dic")
    assert [file.status for file in local_bridge.run().files] == ["unchanged"] * 2 + ["stored"] * 2


def test_statements_do_not_grow_with_files_or_channels(local_bridge):
    local_bridge.run()
    counts = []

    def count(*_):
        counts[-1] += 1

    for size in (3, 30):
        header = ",".join(["time", *(f"C{n + 1}" for n in range(size))])
        for number in range(size):
            text = table([(0.1,) * size] * 2, 2 * (size + number), header=header)
            local_bridge.put(f"{size}-{number}.csv", text)
        with Workspace.open(local_bridge.settings) as workspace:
            counts.append(0)
            event.listen(Engine, "before_cursor_execute", count)
            try:
                step.store_source(workspace, "bridge", "dic")
            finally:
                event.remove(Engine, "before_cursor_execute", count)
    assert counts[1] <= counts[0] + 4


def test_a_large_file_is_hashed_while_it_is_read_and_its_copy_is_known(bridge, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 500)
    bridge.describe(SITE + ONE_CRACK.replace("C1", "C2"))
    text = table([(0.1, 0.12), (0.101, "")] * 50, header="time,C1,C2")
    add(bridge, "a.csv", text)
    assert [row.samples for row in add(bridge, "b.csv", text).cracks] == [100, 50]
    assert [file.status for file in records(bridge)] == ["stored", "duplicate"]


def three_cracks(bridge):
    """Of unequal length, and C1 and C2 on the same times."""
    bridge.describe(SITE + ONE_CRACK.replace("C1", "C2") + ONE_CRACK.replace("C1", "C3"))
    widths = traffic(3)
    rows = [(each, 2 * each, each if n % 4 else "") for n, each in enumerate(widths)]
    for first in (0, 60, 120):
        header = "time,C1 [mm],C2 [mm],C3 [mm]"
        bridge.put(f"{first}.csv", table(rows[first : first + 60], first, 0.2, header))
    return widths


def test_threads_give_what_one_thread_gives(new_bridge, monkeypatch):
    found = []
    for least in (10**9, 5):
        monkeypatch.setattr(counting, "READINGS_FOR_A_THREAD", least)
        widths = three_cracks(bridge := new_bridge())
        found.append(bridge.run().cracks)
        assert list(stress_of(bridge, "C2").width_mm) == [2 * each for each in widths]
    assert found[0] == found[1]
    assert [(row.samples, row.passages) for row in found[1]] == [(150, 3), (150, 3), (112, 3)]


def test_a_failure_on_a_thread_is_reported_and_the_next_run_is_whole(local_bridge, monkeypatch):
    three_cracks(local_bridge)
    assess_segment = counting.assess_segment

    def failing(stretch, before, method):
        if before.samples > 20:
            raise MemoryError
        return assess_segment(stretch, before, method)

    monkeypatch.setattr(counting, "READINGS_FOR_A_THREAD", 0)
    with monkeypatch.context() as patch:
        patch.setattr(counting, "assess_segment", failing)
        failed = run_site(local_bridge.settings, local_bridge.site_path)
    assert "MemoryError" in failed.errors[0] and not any(row.samples for row in failed.cracks)
    assert [row.samples for row in local_bridge.run().cracks] == [150, 150, 112]
