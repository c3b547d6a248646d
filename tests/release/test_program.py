"""A program that was written against release 0.1.0 keeps working."""

import pytest
from fastapi.testclient import TestClient

from barstress.api.app import create_app
from barstress.flows.workspace import Workspace
from barstress.ingest.site.schema import Site
from tests.release import program
from tests.release.answers import differences
from tests.release.installation import ANSWERS, DATA, released
from tests.release.surface import surface


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_program_gets_the_same_answers(tmp_path, database):
    with released(tmp_path, database) as (_, site, _):
        answers = {"python": program.use_python(site), "commands": program.use_commands(site)}
        with program.serving(ANSWERS["key"]) as client:
            answers["routes"] = program.use_routes(client)
    assert differences({part: ANSWERS[part] for part in answers}, answers) == []


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    with released(folder) as (settings, _, _), Workspace.open(settings) as workspace:
        openapi = TestClient(create_app(workspace)).get("/openapi.json").json()
    return set(surface(Site.model_json_schema(), openapi))


@pytest.fixture(scope="module")
def then():
    return set((DATA / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_no_name_flag_key_route_or_field_is_gone(then, today):
    assert sorted(line for line in then - today if not line.startswith("needs ")) == []


def test_nothing_that_existed_needs_more_than_before(then, today):
    needs = (line.removeprefix("needs ") for line in today - then if line.startswith("needs "))
    assert sorted(line for line in needs if line.split(" | ")[0] in then) == []
