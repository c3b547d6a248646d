"""Damage in each kind of stored data is found, never passes, and is repaired or named."""

import json
import os
import random
import sqlite3
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from barstress.api.app import create_app
from barstress.cli import main
from barstress.db.errors import DamagedDataError
from barstress.db.tables import Base
from barstress.flows.admin.backup import write_backup
from barstress.flows.admin.keys import add_key
from barstress.flows.admin.verify import verify
from barstress.flows.run import run_site
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.workspace import Workspace
from tests.durability.installations import all_rows
from tests.release.installation import released
from tests.release.simulated_site import ARCHIVED, inbox
from tests.sites import SITE, stress_of, table, traffic

FIRST_ROW = "id = (SELECT min(id) FROM {table})"


@contextmanager
def from_outside(settings):
    """A connection that knows nothing of checksums."""
    url = sa.make_url(settings.database_url)
    url = url if url.drivername == "sqlite" else url.set(drivername="postgresql+psycopg")
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        yield connection


def flip(settings, name, column, where=FIRST_ROW, seed=0):
    """One bit of a binary value or number, or the lowest bit of a letter or digit."""
    chance, where = random.Random(seed), where.format(table=name)
    with from_outside(settings) as connection:
        query = sa.text(f"SELECT id, {column} FROM {name} WHERE {where} ORDER BY id")
        row_id, value = connection.execute(query).first()
        if isinstance(value, int):
            value ^= 1
        elif isinstance(value, str):
            at = chance.choice([at for at, letter in enumerate(value) if letter.isalnum()])
            value = value[:at] + chr(ord(value[at]) ^ 1) + value[at + 1 :]
        else:
            bits = int.from_bytes(value) ^ 1 << chance.randrange(8 * len(value))
            value = bits.to_bytes(len(value))
        update = sa.text(f"UPDATE {name} SET {column} = :value WHERE id = :id")
        connection.execute(update, {"value": value, "id": row_id})


def check(settings, **options):
    with Workspace.open(settings) as workspace:
        return verify(workspace, **options)


def state(result):
    return result.cracks, result.verdicts, [(a.id, a.kind, a.status) for a in result.alerts]


def kinds(result):
    return {alert.kind for alert in result.alerts}


@pytest.fixture(params=["sqlite", "postgres"])
def viaduct(request, tmp_path):
    """Every kind of source, with all its files in the inbox."""
    with released(tmp_path, request.param) as (settings, site, _):
        (site.parent / ARCHIVED).write_text(inbox()[ARCHIVED])
        yield settings, site, run_site(settings, site)


@pytest.fixture
def calm(bridge, monkeypatch):
    bridge.put("a.csv", table([0.1, 0.11, 0.1] * 10))
    bridge.run()
    for name, value in bridge.environment.items():
        monkeypatch.setenv(name, value)
    return bridge


def test_everything_that_files_and_the_site_file_gave_is_repaired(viaduct):
    settings, site, before = viaduct
    derived = "series_id IN (SELECT id FROM series WHERE quantity = 'measured')"
    binary = (c.name for c in Base.metadata.tables["segments"].c if c.type.python_type is bytes)
    nth = "SELECT id FROM segments ORDER BY id LIMIT 1 OFFSET"
    rounds = [
        [("chunks", "data"), ("scans", "data"), ("frames", "data"), ("tracks", "result")],
        [("chunks", "data", derived), ("layouts", "data"), ("remarks", "text"), ("frames", "name")],
        [("chunks", "first_ns"), ("tracks", "recipe"), ("structures", "site")],
        [("sources", "measured_with", "name = 'camera'"), ("chunks", "samples")],
        [("segments", name, f"id = ({nth} {n})") for n, name in enumerate(binary)],
    ]
    for flips in rounds:
        for each in flips:
            flip(settings, *each)
        done = check(settings, repair=True)
        assert (len(done.repaired), done.damaged, done.lost) == (len(flips), [], [])
        assert state(run_site(settings, site)) == state(before)


def test_no_crack_passes_from_the_finding_until_the_repair(calm, capsys):
    calm.describe(SITE + "silent_after_s = 0\n")
    calm.put("b.csv", table(traffic(), first_row=10**4, interval_s=0.2))
    before = calm.run()
    assert (before.verdicts[0].verdict, main(["verify"])) == ("within_limits", 0)
    flip(calm.settings, "chunks", "data", "NOT shadowed")
    assert main(["verify"]) == 4
    assert "bridge: readings of c1 from 2026-03-01 00:00:00 to" in capsys.readouterr().out
    during = calm.run()
    assert kinds(during) == {"data_corrupt"}
    assert during.verdicts[0].verdict == during.cracks[0].verdict == "unverified"
    assert main(["verify", "--repair"]) == 0
    assert state(calm.run()) == state(before)


def test_forty_flipped_bits_are_all_noticed(calm):
    for seed in range(40):
        flip(calm.settings, "chunks", "data", seed=seed)
        with pytest.raises(DamagedDataError, match="barstress verify --repair"):
            stress_of(calm)
        flip(calm.settings, "chunks", "data", seed=seed)
    assert "data_corrupt" in kinds(calm.run())
    assert main(["verify"]) == 0
    assert "data_corrupt" not in kinds(calm.run())


def test_a_run_that_meets_damage_says_so_and_loses_no_new_file(calm):
    flip(calm.settings, "chunks", "data")
    calm.put("b.csv", table([0.1, 0.11, 0.1], first_row=30))
    result = run_site(calm.settings, calm.site_path)
    assert "Stored data is damaged" in result.errors[0]
    assert "data_corrupt" in kinds(result)
    assert main(["verify", "--repair"]) == 0
    assert calm.run().cracks[0].samples == 33


@pytest.mark.parametrize("column", ["result", "recipe"])
def test_a_damaged_result_is_never_shown(calm, column, capsys):
    flip(calm.settings, "tracks", column)
    assert main(["run", str(calm.site_path), "--json"]) == 4
    assert "Stored data is damaged" in "".join(capsys.readouterr())
    assert "data_corrupt" in {row["kind"] for row in all_rows(calm.settings)["alerts"]}


def test_the_route_finds_and_repairs(calm):
    flip(calm.settings, "chunks", "data")
    with Workspace.open(calm.settings) as workspace:
        key = add_key(workspace, "owner", "write")
        client = TestClient(create_app(workspace), headers={"X-API-Key": key})
        stress = "/v1/structures/bridge/cracks/C1/stress"
        assert client.get(stress).json()["error"] == "data_corrupt"
        assert len(client.get("/v1/alerts?kind=data_corrupt").json()["items"]) == 1
        assert len(client.post("/v1/verify").json()["damaged"]) == 1
        assert client.post("/v1/verify?repair=true").json()["damaged"] == []
        assert client.get(stress).is_success


def test_a_backup_refuses_damage_and_keeps_the_earlier_one(calm, capsys):
    path = calm.folder / "backup.zip"
    assert main(["backup", str(path)]) == 0
    earlier = path.read_bytes()
    flip(calm.settings, "chunks", "data")
    assert main(["backup", str(path)]) == 4
    assert "No backup was written" in capsys.readouterr().err
    assert path.read_bytes() == earlier


def test_readings_whose_file_is_gone_are_named_and_given_up_only_on_request(calm, capsys):
    calm.put("b.csv", table([0.1, 0.11, 0.1], first_row=30))
    calm.run()
    text = (path := calm.folder / "inbox/a.csv").read_text()
    path.unlink()
    flip(calm.settings, "chunks", "data")
    before = all_rows(calm.settings)["chunks"]
    assert main(["verify", "--repair"]) == 4
    assert "cannot be repaired without inbox/a.csv" in capsys.readouterr().out
    assert all_rows(calm.settings)["chunks"] == before
    assert main(["verify", "--repair", "--accept-loss", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["lost"]) == 1
    assert calm.run().cracks[0].samples == 3
    assert "loss_accepted" in {row["action"] for row in all_rows(calm.settings)["history"]}
    calm.put("back.csv", text)
    assert calm.run().cracks[0].samples == 33


def test_a_copy_under_another_name_serves_for_the_repair(calm):
    (calm.folder / "inbox/a.csv").rename(calm.folder / "inbox/moved.csv")
    before = calm.run()
    flip(calm.settings, "chunks", "data")
    assert check(calm.settings, repair=True).damaged == []
    assert calm.run().cracks == before.cracks


@pytest.mark.parametrize("withdrawn", [0, 1])
def test_replaced_and_withdrawn_readings_are_repaired(calm, withdrawn):
    before = calm.run()
    calm.put("b.csv", table([0.1, 0.12, 0.13], first_row=3))
    both = calm.run()
    with Workspace.open(calm.settings) as workspace:
        if withdrawn:
            withdraw_file(workspace, "bridge", both.files[1].id)
        flip(calm.settings, "chunks", "data", "shadowed")
        assert len(verify(workspace, repair=True).repaired) == 1
        (reinstate_file if withdrawn else withdraw_file)(workspace, "bridge", both.files[1].id)
    assert calm.run().cracks == (both if withdrawn else before).cracks


def test_a_record_that_exists_nowhere_else_stays_damaged_until_it_is_accepted(viaduct):
    settings, site, _ = viaduct
    span = ["--start", "2025-03-03T08:00:00Z", "--end", "2025-03-03T08:00:01Z"]
    assert main(["readings", "exclude", "viaduct", "calm", *span, "--reason", "A test"]) == 0
    flip(settings, "alerts", "acknowledged_ns")
    flip(settings, "api_keys", "access")
    flip(settings, "decisions", "end_ns")
    with from_outside(settings) as connection:
        drop = (
            "history_no_update"
            if connection.dialect.name == "sqlite"
            else "history_keep_row ON history"
        )
        connection.exec_driver_sql(f"DROP TRIGGER {drop}")
    flip(settings, "history", "actor")
    assert main(["run", str(site)]) == 4
    assert len(check(settings, repair=True).damaged) == 4
    assert len(check(settings, repair=True, accept_loss=True).lost) == 4
    assert check(settings).damaged == run_site(settings, site).errors == []


def test_an_update_does_not_hide_damage(calm):
    flip(calm.settings, "files", "dropped")
    os.utime(calm.folder / "inbox/a.csv", (0, 0))
    calm.run()
    assert [each.what for each in check(calm.settings).damaged] == ["the record of file 1"]


def test_a_changed_upload_is_found_and_never_counts(viaduct, tmp_path):
    settings, site, before = viaduct
    (upload,) = settings.home.glob("uploads/viaduct/logger/*/*")
    upload.write_text(upload.read_text().replace(",0.1", ",0.3", 1))
    with Workspace.open(settings) as workspace, pytest.raises(DamagedDataError, match="uploads/"):
        write_backup(workspace, tmp_path / "backup.zip")
    widths = [row.width_max_mm for row in run_site(settings, site).cracks]
    assert widths == [row.width_max_mm for row in before.cracks]
    assert "Upload it again" in check(settings, repair=True).damaged[0].fix
    assert check(settings, repair=True, accept_loss=True).damaged == []
    assert state(run_site(settings, site))[0] == state(before)[0]


def test_no_flipped_bit_in_the_sqlite_file_changes_data_unnoticed(local_bridge, monkeypatch):
    local_bridge.put("a.csv", table([0.1, 0.45, 0.1] * 10))
    local_bridge.run()
    monkeypatch.setenv("BARSTRESS_HOME", str(local_bridge.settings.home))
    path, chance = local_bridge.settings.home / "barstress.db", random.Random(0)
    whole, before = path.read_bytes(), _checked_cells(path)
    used = [at for at, byte in enumerate(whole) if byte]
    noticed = 0
    for at in chance.sample(used, 40):
        flipped = whole[at] ^ 1 << chance.randrange(8)
        path.write_bytes(whole[:at] + bytes([flipped]) + whole[at + 1 :])
        if main(["verify"]):
            noticed += 1
        else:
            assert _checked_cells(path) == before, at
    assert noticed >= 10


def _checked_cells(path):
    names = ("chunks", "segments", "tracks", "files", "alerts", "history")
    with closing(sqlite3.connect(path)) as connection:
        return [connection.execute(f"SELECT * FROM {name}").fetchall() for name in names]
