import json
import re
from urllib.parse import urljoin

import numpy as np
import pytest
from sqlalchemy import event

from barstress.api.limits import MAX_JSON_BYTES
from barstress.api.paging import MAX_PAGE_SIZE
from barstress.models.calculators.catalogue import MODELS
from barstress.models.series import values
from tests.api.clients import BRIDGE, CALM, HEAVY, get, refusal, upload
from tests.api.model_inputs import INPUTS
from tests.sites import STRUCTURE, WIDTH_SOURCE, table

JSON = {"Content-Type": "application/json"}


def test_the_lists_give_what_the_run_gave(example):
    client, result = example
    state, base = result.model_dump(mode="json"), f"/v1/structures/{result.structure}"
    assert get(client, f"{base}/cracks")["items"] == state["cracks"]
    assert get(client, "/v1/alerts")["items"] == state["alerts"][::-1]
    listed = get(client, f"{base}/files")["items"]
    assert {file["path"] for file in listed} == {file.path for file in result.files}
    [row] = get(client, "/v1/structures")["items"]
    assert row.items() <= get(client, base).items()
    assert (row["verdict"], row["open_alerts"]) == ("exceeded", len(result.alerts))
    assert {flag for crack in result.cracks for flag in crack.flags} <= set(
        get(client, "/v1/flags")
    )


def test_each_view_of_a_crack_agrees_with_its_row(example):
    client, result = example
    row = result.cracks[0]
    base = f"/v1/structures/{result.structure}"
    path = f"{base}/cracks/{row.crack}"
    assert get(client, path)["sources"][0]["row"] == row.model_dump(mode="json")
    fatigue = get(client, f"{path}/fatigue", source=row.source)
    assert sum(each["cycles"] for each in fatigue["spectrum"]) == row.cycles
    assert get(client, f"{path}/checks")["crack"] == row.crack
    assert get(client, f"{base}/members/{row.member}/checks")["member"] == row.member
    strains = get(client, f"{base}/sources/bar-fibre/map", max_scans=5)
    profile = get(client, f"{base}/sources/bar-fibre/profile", time=strains["time"][1])
    assert 1 < len(strains["microstrain"]) <= 5 and profile["time"] == strains["time"][1]


@pytest.mark.parametrize("path", ["/v1/alerts", "{base}/cracks", "{base}/files"])
def test_pages_of_any_size_join_to_the_whole_list(example, path):
    client, result = example
    path = path.format(base=f"/v1/structures/{result.structure}")
    whole = get(client, path)
    assert len(whole["items"]) > 1 and whole["next"] is None
    for limit in (1, 2, len(whole["items"])):
        pages = [get(client, path, limit=limit)]
        while pages[-1]["next"]:
            pages.append(get(client, path, limit=limit, cursor=pages[-1]["next"]))
        assert [item for page in pages for item in page["items"]] == whole["items"]
        assert all(0 < len(page["items"]) <= limit for page in pages)
    assert str(MAX_PAGE_SIZE) in refusal(client.get(path, params={"limit": MAX_PAGE_SIZE + 1}), 422)
    assert "cursor" in refusal(client.get(path, params={"cursor": "x"}), 422)


def test_thinning_keeps_the_peak_and_the_trough(bridge, client, monkeypatch):
    monkeypatch.setattr(values, "SEGMENT_SAMPLES", 256)
    widths = np.random.default_rng(2).uniform(0.18, 0.22, 5000).round(4)
    widths[[1234, 4321]] = 0.26, 0.14
    bridge.put("a.csv", table(widths))
    row = bridge.run().cracks[0]
    for max_points in (2, 11, 500):
        series = get(client, f"{BRIDGE}/cracks/C1/stress", max_points=max_points)
        assert series["thinned"] and len(series["time"]) <= max_points
        assert (max(series["width_mm"]), min(series["width_mm"])) == (0.26, 0.14)
        assert max(series["stress_mpa"]) == row.stress_max_mpa


def test_the_list_of_1000_cracks_takes_as_many_statements_as_that_of_one(bridge, client):
    def statements(expected_rows):
        seen, engine = [], client.workspace.database.engine
        listener = lambda *call: seen.append(call[2])  # noqa: E731
        event.listen(engine, "before_cursor_execute", listener)
        rows = get(client, f"{BRIDGE}/cracks")["items"]
        event.remove(engine, "before_cursor_execute", listener)
        assert sum(row["samples"] == 3 for row in rows) == expected_rows
        return len(seen)

    bridge.put("one.csv", table(CALM))
    bridge.run()
    for_one, names = statements(1), [f"C{number}" for number in range(1, 1001)]
    cracks = "".join(f'[cracks.{name}]\nmember = "deck"\nspacing_mm = 131\n' for name in names)
    bridge.describe(STRUCTURE + cracks + WIDTH_SOURCE)
    header = ",".join(["time", *(f"{name} [mm]" for name in names)])
    bridge.put("all.csv", table([(width,) * 1000 for width in CALM], header=header))
    bridge.run()
    assert 0 < statements(1000) == for_one


def test_acknowledging_is_safe_to_repeat(client):
    upload(client, table(HEAVY))
    [alert] = get(client, "/v1/alerts", kind="stress_range", structure="bridge")["items"]
    first, again = (client.post(f"/v1/alerts/{alert['id']}/acknowledge").json() for _ in range(2))
    assert first["status"] == "acknowledged"
    assert get(client, "/v1/alerts", status="acknowledged")["items"] == [first] == [again]


def test_every_error_has_one_shape_and_names_a_fix(example):
    client, result = example
    base = f"/v1/structures/{result.structure}"
    for method, path, status, words in (
        ("GET", "/nothing", 404, "/docs"),
        ("GET", "/static/nothing.js", 404, "/docs"),
        ("DELETE", base, 405, "/docs"),
        ("GET", f"{base}x", 404, result.structure),
        ("GET", "/v1/structures/a%00b/cracks", 404, result.structure),
        ("GET", "/v1/alerts?structure=typo", 404, result.structure),
        ("GET", f"{base}/files?source=typo", 404, "dic"),
        ("GET", f"{base}/cracks/C99/stress", 404, "C1"),
        ("GET", f"{base}/cracks/C1/stress?start=yesterday", 422, "start"),
        ("GET", f"{base}/cracks/C1/stress?max_points=1000000", 422, "max_points"),
        ("GET", f"{base}/sources/dic/profile", 404, "bar-fibre"),
        ("POST", "/v1/alerts/999/acknowledge", 404, "/v1/alerts"),
    ):
        assert words in refusal(client.request(method, path), status), path


def test_each_model_gives_over_http_what_it_gives_in_python(local_client):
    assert [row["name"] for row in get(local_client, "/v1/models")["items"]] == list(MODELS)
    for name, model in MODELS.items():
        reply = local_client.post(f"/v1/models/{name}", json=INPUTS[name])
        assert reply.json() == json.loads(model.evaluate(INPUTS[name]).model_dump_json()), name


def test_bad_model_input_is_refused_with_its_place(local_client):
    good = INPUTS["bar-stress"]

    def post(content, status=422, headers=JSON, name="bar-stress"):
        content = json.dumps(content) if isinstance(content, dict) else content
        reply = local_client.post(f"/v1/models/{name}", content=content, headers=headers)
        return refusal(reply, status)

    assert "width_mm: 240 is outside" in post({**good, "width_mm": 240})
    assert "width_mm" in post({**good, "width_mm": float("nan")})
    assert "Did you mean width_mm?" in post({**good, "width": 0.2})
    assert "bar-stress" in post(good, 404, name="barstress")
    assert "not JSON" in post("{")
    assert "application/json" in post(good, headers={"Content-Type": "text/plain"})
    assert "nested" in post("[" * 100_000)
    assert "nested" not in post({**good, "casting": '\\"' + "[" * 100})
    assert "1,000,000" in post(iter([b" " * (MAX_JSON_BYTES + 1)]), 413)
    post({**good, "\ud800": 1})
    post('{"width_mm": 1' + "0" * 5000 + "}", 400)


def test_the_docs_load_only_this_servers_files(local_client):
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", local_client.get("/docs").text)
    assert len(links) == 4
    for link in links:
        url = urljoin("http://127.0.0.1/docs", link)
        assert url.startswith("http://127.0.0.1/") and local_client.get(url).status_code == 200
