"""A key that is limited to some structures learns nothing of the others."""

import json
import re

import pytest

from barstress.flows.admin.keys import add_key
from barstress.flows.alerts.raising import report_trouble
from tests.api.clients import BRIDGE, CALM, HEAVY, get, new_key, refusal, serving, upload
from tests.sites import SITE, Bridge, table

# Every name of the other structure holds this, and its id is close to that of the key's own.
HIDDEN = "zq"
OTHER = f"bridge{HIDDEN}"
ABSENT = "bridgexy"


@pytest.fixture
def client(local_bridge):
    """Sends a key for `bridge` alone. The other structure has the first ids, and is failing."""
    bridge = local_bridge
    other = Bridge(bridge.folder / "other", bridge.settings)
    site = SITE.replace('"bridge"', f'"{OTHER}"')
    for name in ("C1", "dic", "deck"):
        site = site.replace(name, name + HIDDEN)
    other.describe(site)
    other.put(f"{HIDDEN}.csv", table(HEAVY, header=f"time,C1{HIDDEN} [mm]"))
    other.run()
    bridge.put("a.csv", table(HEAVY))
    bridge.run()
    with serving(bridge) as client:
        report_trouble(client.workspace, OTHER, "site_file", f"Broken {HIDDEN}.")
        client.owner = new_key(bridge, f"owner-{HIDDEN}", "write")
        client.headers["X-API-Key"] = add_key(client.workspace, "logger", "write", ["bridge"])
        yield client


def as_owner(client, path):
    key = {"X-API-Key": client.owner["Authorization"].split()[1]}
    return client.get(path, headers=key).json()


def requests(client, structure):
    """Every route, with `structure` wherever one can be named, and names that nearly match."""
    names = {"crack": "C1z", "source": "dicz", "member": "deckz"}
    for path, methods in get(client, "/openapi.json")["paths"].items():
        for method, operation in methods.items():
            parameters = operation.get("parameters", [])
            values = {
                each["name"]: "1"
                if each["schema"].get("type") == "integer"
                else {"id": structure, **names}.get(each["name"], "1")
                for each in parameters
            }
            url = re.sub(r"{(\w+)}", lambda found, values=values: values[found[1]], path)
            queries = [{}]
            for name in (each["name"] for each in parameters if each["in"] == "query"):
                if name == "structure":
                    queries += [{name: structure}, {name: structure, "format": "csv"}]
                elif name in (*names, "format"):
                    queries.append({name: names.get(name, "csv")})
            yield from ((method, url, query) for query in queries)


def test_no_route_shows_a_name_of_another_structure(client):
    walked = [*requests(client, "bridge"), *requests(client, "bridgez")]
    assert len(walked) > 80
    for method, url, query in walked:
        reply = client.request(method, url, params=query)
        assert reply.status_code < 500, url
        assert HIDDEN not in reply.text, (url, query)


def test_every_route_answers_alike_for_another_structure_and_for_none(client):
    for theirs, nobodys in zip(requests(client, OTHER), requests(client, ABSENT), strict=True):
        if theirs != nobodys:
            one, two = (client.request(m, url, params=q) for m, url, q in (theirs, nobodys))
            assert refusal(one, 404).replace(OTHER, ABSENT) == refusal(two, 404), theirs


def test_the_alerts_and_files_of_others_do_not_exist(client):
    own = get(client, "/v1/alerts")["items"][0]["id"]
    before = as_owner(client, "/v1/alerts")
    for path in ("/v1/alerts/{}/acknowledge", BRIDGE + "/files/{}/withdraw"):
        theirs, nobodys = (refusal(client.post(path.format(n)), 404) for n in (1, 777))
        assert theirs == nobodys.replace("777", "1")
    refusal(client.post("/v1/alerts/acknowledge", json={"ids": [own, 1]}), 404)
    assert as_owner(client, "/v1/alerts") == before


def test_lists_and_health_speak_of_the_own_structure_only(client):
    assert [row["id"] for row in get(client, "/v1/structures")["items"]] == ["bridge"]
    assert get(client, "/v1/structures", limit=1)["next"] is None
    for path in ("/v1/alerts", "/v1/history"):
        assert {row["structure"] for row in get(client, path)["items"]} == {"bridge"}
        assert OTHER in {row["structure"] for row in as_owner(client, path)["items"]}
    assert get(client, "/health", strict=True)["status"] == "ok"
    assert as_owner(client, "/health")["status"] == "degraded"
    assert get(client, "/v1/access")["structures"] == ["bridge"]


def test_the_key_works_on_its_own_structure_and_on_no_route_that_comes_later(client):
    assert upload(client, table(CALM, 10)).status_code == 200
    own = get(client, "/v1/alerts")["items"][0]["id"]
    assert client.post(f"/v1/alerts/{own}/acknowledge").json()["acknowledged_by"] == "logger"
    for path in ("/v1/fleet", "/v1/alerts/summary"):
        client.app.get(path)(lambda: "data")
    for path in ("/v1/fleet", "/v1/alerts/summary", "/metrics"):
        assert "limited" in refusal(client.get(path), 403)


def test_the_command_limits_a_key_to_structures_that_exist(bridge, command):
    bridge.run()
    status, _, error = command(bridge, "keys", "add", "k", "--structure", "brigde")
    assert (status, "bridge" in error) == (2, True)
    both = ["--structure", "bridge", "--structure", bridge.site_path]
    assert command(bridge, "keys", "add", "k", *both)[0] == 0
    command(bridge, "keys", "add", "all")
    listed = json.loads(command(bridge, "keys", "list", "--json")[1])
    assert [key["structures"] for key in listed] == [["bridge"], None]
