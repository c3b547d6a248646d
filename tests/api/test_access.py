import asyncio
import re

import pytest

from barstress.api.app import create_app
from barstress.api.privacy import hide
from barstress.db.keys import all_keys
from barstress.flows.admin.keys import revoke_key
from barstress.flows.alerts.raising import report_trouble
from barstress.ingest.site.file import load_site
from barstress.models.errors import InputError
from tests.api.clients import (
    BRIDGE,
    CALM,
    HEAVY,
    UPLOAD,
    get,
    new_key,
    refusal,
    serving,
    upload,
)
from tests.api.model_inputs import INPUTS
from tests.sites import SITE, table

# From the range that is kept for documentation. It is a label only: see `serving`.
ELSEWHERE = "192.0.2.7"


def operations(client):
    for path, methods in get(client, "/openapi.json")["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), re.sub(r"{\w+}", "1", path), operation


def test_a_key_counts_from_the_next_request_and_revoking_all_opens_nothing(bridge, client):
    assert get(client, "/v1/access")["access"] == "write"
    key = new_key(bridge, "page", "read")
    secret = key["Authorization"].split()[1]
    assert client.get(BRIDGE).headers["WWW-Authenticate"] == "Bearer"
    for headers in (key, {"X-API-Key": secret}, {"Authorization": f"bearer  {secret}"}):
        assert client.get(BRIDGE, headers=headers).status_code == 200
    for wrong in (secret[:-1], "ü".encode()):
        refusal(client.get(BRIDGE, headers={"X-API-Key": wrong}), 401)
    told = client.get("/v1/access", headers=key).json()
    assert (told["keys_defined"], told["access"], told["key"]) == (True, "read", "page")
    with client.workspace.database.reading() as session:
        assert secret[4:] not in str([vars(row) for row in all_keys(session)])
    revoke_key(client.workspace, "page")
    assert "revoked" in refusal(client.get(BRIDGE, headers=key), 401)
    refusal(client.get(BRIDGE), 401)
    told = client.get("/v1/access", headers=key).json()
    assert (told["keys_defined"], told["access"], told["key"]) == (True, None, None)


def test_a_read_key_calculates_but_changes_nothing(local_bridge, local_client):
    bridge, client = local_bridge, local_client
    read, write = new_key(bridge, "r", "read"), new_key(bridge, "w", "write")
    changes = [p for m, p, _ in operations(client) if m != "GET" and "/models/" not in p]
    assert len(changes) >= 4
    for path in changes:
        assert "--access write" in refusal(client.post(path, headers=read), 403)
    reply = client.post("/v1/models/bar-stress", json=INPUTS["bar-stress"], headers=read)
    assert reply.status_code == 200
    assert upload(client, table(CALM), headers=write).status_code == 200


def test_a_route_that_is_added_later_is_closed_and_the_document_says_what_is_open(
    local_bridge, local_client
):
    client = local_client
    client.app.get("/later")(lambda: "data")
    new_key(local_bridge, "k", "write")
    refusal(client.get("/later"), 401)
    assert {p for _, p, o in operations(client) if {} in o["security"]} == {"/health", "/v1/access"}
    schemes = get(client, "/openapi.json")["components"]["securitySchemes"]
    assert (schemes["bearer"]["scheme"], schemes["header"]["name"]) == ("bearer", "X-API-Key")
    for path in ("/", "/static/plotly.min.js", "/docs", "/health"):
        assert client.get(path).status_code == 200


@pytest.mark.parametrize(
    ("path", "has_keys", "status"),
    [(UPLOAD, True, 401), (UPLOAD, False, 413), ("/v1/models/bar-stress", False, 413)],
)
def test_a_refusal_comes_before_any_of_the_body_is_read(
    local_bridge, local_client, path, has_keys, status
):
    if has_keys:
        new_key(local_bridge, "k", "write")
    headers = [(b"host", b"localhost"), (b"content-length", b"%d" % 10**12)]
    scope = {"type": "http", "method": "POST", "scheme": "http", "path": path, "query_string": b""}
    sent = []

    async def receive():
        pytest.fail("the body was read")

    async def send(message):
        sent.append(message)

    app = create_app(local_client.workspace)
    asyncio.run(app({**scope, "headers": headers, "client": ("::1", 1)}, receive, send))
    assert sent[0]["status"] == status


def test_without_keys_only_this_machines_own_requests_are_answered(local_client):
    for headers in (
        {"Host": "bridge.example"},
        {"Host": "127.0.0.1.bridge.example"},
        {"Origin": "http://bridge.example"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
        {"X-Forwarded-For": "127.0.0.1"},
        {"Forwarded": "for=127.0.0.1"},
    ):
        assert "keys add" in refusal(local_client.get(BRIDGE, headers=headers), 403), headers
        refusal(upload(local_client, table(CALM), headers=headers), 403)
    for host in ("localhost:8000", "LOCALHOST", "[::1]:8000", "[::1]", "127.0.0.1:8000"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert local_client.get(BRIDGE, headers=headers).status_code == 200


def test_another_machine_is_answered_only_with_a_key(local_bridge):
    with serving(local_bridge, ELSEWHERE) as client:
        for path in ("/v1/structures", "/health", "/"):
            refusal(client.get(path), 403)
            refusal(client.get(path, headers={"X-Forwarded-For": "127.0.0.1"}), 403)
        headers = {**new_key(local_bridge, "k", "read"), "Host": "bridge.example", "Via": "proxy"}
        assert client.get("/v1/structures", headers=headers).status_code == 200


def test_every_reply_has_the_security_headers(local_client):
    local_client.app.get("/broken")(lambda: 1 / 0)
    replies = [local_client.get(path) for path in ("/", "/docs", BRIDGE, "/nothing", "/broken")]
    replies.append(local_client.get("/", headers={"Host": "bridge.example"}))
    assert [reply.status_code for reply in replies] == [200, 200, 200, 404, 500, 403]
    assert "division" not in refusal(replies[4], 500)
    for reply in replies:
        scripts = re.search("script-src[^;]*", reply.headers["Content-Security-Policy"])[0]
        assert "'self'" in scripts and "unsafe" not in scripts
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert "Access-Control-Allow-Origin" not in reply.headers
    assert replies[2].headers["Cache-Control"] == "no-store"


def test_no_reply_shows_a_folder_of_the_server_or_a_target(bridge, client, tmp_path):
    share = tmp_path / "private share"
    share.mkdir()
    for name, content in (("a.csv", table(HEAVY)), ("b.csv", table(HEAVY)), ("bad.csv", "?")):
        (share / name).write_text(content)
    target = '[schedule]\nsettle_s = 0\n[[notify]]\nurl = "json://user:hunter2@${BARSTRESS_TEST_UNSET}/hook"'
    bridge.describe(SITE.replace("inbox/*", f"{share.as_posix()}/*.csv") + target)
    file_id = bridge.run().files[0].id
    bridge.describe("[broken")
    with pytest.raises(InputError) as broken:
        load_site(bridge.site_path)
    report_trouble(client.workspace, "bridge", "site_file", str(broken.value))
    alerts = get(client, "/v1/alerts")["items"]
    paths = ["/v1/alerts", "/v1/alerts?format=csv", "/health", "/metrics", "/v1/structures"]
    paths += [BRIDGE + end for end in ("", "/files", "/cracks/C1", "/cracks/C1/fatigue")]
    replies = [client.get(path) for path in paths]
    replies += [client.post(f"/v1/alerts/{alert['id']}/acknowledge") for alert in alerts]
    replies += [client.post(f"{BRIDGE}/files/{file_id}/{a}") for a in ("withdraw", "reinstate")]
    assert {reply.status_code for reply in replies} == {200}
    text = " ".join(reply.text for reply in replies)
    assert ".../bad.csv" in text and ".../site.toml is not valid TOML" in text
    for secret in (tmp_path.name, tmp_path.parent.name, "private", "share/", "hunter2"):
        assert secret not in text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("No such file: '/srv/data/a.csv'", "No such file: '.../a.csv'"),
        (r"C:\Users\ann\site.toml: broken", ".../site.toml: broken"),
        ("Rejected //nas/dic/a.csv, line 2", "Rejected .../a.csv, line 2"),
        ("/srv/my bridge/day 1/a.csv", ".../day 1/a.csv"),
        ("at postgresql+psycopg://u:pw@db/x failed", "at <URL> failed"),
        ('inbox/dic/a.csv: "03/04/2026" in µm/m, as %d/%m/%Y. See /v1/alerts/1', None),
    ],
)
def test_hiding_takes_out_folders_and_urls_and_nothing_else(text, shown):
    assert hide(text, ["/srv/my bridge"]) == (shown or text)
