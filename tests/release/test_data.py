"""What release 0.1.0 stored opens whole: from its database and from its backup."""

import hashlib

import numpy as np
import pytest

import barstress
from barstress.db.codec import unpack, unseal
from barstress.flows.admin.keys import identify
from barstress.flows.admin.verify import verify
from barstress.flows.workspace import Workspace
from tests.durability.installations import all_rows
from tests.release import program
from tests.release.answers import FALSE_ALERTS, differences
from tests.release.installation import ANSWERS, released, released_rows

BEFORE = ANSWERS["python"]["run"]
# What may never change in an upgrade. Binary values are compared as the numbers that they hold.
KEPT = {
    "structures": "id site",
    "sources": "id name found_cracks",
    "files": "id source_id path status sha256 size_bytes samples first_ns last_ns seen_ns",
    "series": "id source_id quantity name",
    "chunks": "id series_id shadowed first_ns last_ns samples",
    "scans": "id file_id layout_id first_ns last_ns",
    "frames": "id file_id name stated_ns elapsed_s",
    "remarks": "id file_id crack time_ns text",
    "alerts": "id kind subject status opened_ns acknowledged_ns",
    "api_keys": "id name sha256 access created_ns revoked_ns",
}

every_way = pytest.mark.parametrize(
    ("database", "origin"),
    [
        (database, origin)
        for database in ("sqlite", "postgres")
        for origin in ("database", "backup")
    ],
)


def digests(data):
    return [hashlib.sha256(np.array(a + 0).tobytes()).hexdigest()[:16] for a in unpack(data)]


@every_way
def test_the_upgrade_changes_no_reading_and_no_record(tmp_path, database, origin):
    before = released_rows(tmp_path / "before")
    with released(tmp_path / "after", database, origin) as (settings, _, _):
        after = all_rows(settings)
        with Workspace.open(settings) as workspace:
            assert identify(workspace, ANSWERS["key"]).access == "write"
    for table, names in KEPT.items():
        old, new = (
            sorted([row[name] for name in names.split()] for row in rows[table])
            for rows in (before, after)
        )
        assert new == old != []
    for table, expected in ANSWERS["readings"].items():
        assert all(unseal(row["data"]) for row in after[table])
        assert {str(row["id"]): digests(row["data"]) for row in after[table]} == expected


@every_way
def test_false_alerts_clear_and_all_else_stays(tmp_path, database, origin):
    with released(tmp_path, database, origin) as (settings, site, hook):
        result = barstress.run(site)
        assert barstress.run(site).alerts == result.alerts
        with Workspace.open(settings) as workspace:
            assert verify(workspace).damaged == []
    assert result.errors == []
    assert {file.status for file in result.files} == {"unchanged", "withdrawn"}
    assert differences(BEFORE, result.model_dump(mode="json")) == []
    true = [a for a in BEFORE["alerts"] if (a["kind"], a["crack"]) not in FALSE_ALERTS]
    assert [(a.id, a.status) for a in result.alerts] == [(a["id"], a["status"]) for a in true]
    assert "acknowledged" in {alert.status for alert in result.alerts}
    assert [each.crack for each in result.verdicts if each.verdict == "exceeded"] == ["overload"]
    assert hook.hits == 0


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_new_data_still_alerts_and_a_withdrawal_can_be_undone(tmp_path, database):
    with released(tmp_path, database) as (_, site, hook):
        (wrong,) = (file for file in barstress.run(site).files if file.status == "withdrawn")
        program.command("files", "reinstate", "viaduct", wrong.id)
        result = barstress.run(site)
    assert result.cracks[0].samples == BEFORE["cracks"][0]["samples"] + 1000
    # That file's width of 0.9 mm cannot be real.
    assert [title.split(",")[0] for title in hook.titles] == [
        "Warning: suspect readings at overload"
    ]
