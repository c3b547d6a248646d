import json
import re
import shlex

import pytest

from barstress.cli.assignments import parse_assignments
from barstress.models.calculators.catalogue import MODELS
from tests.shared_data import ROOT

TIE = "spacing_mm=131 bar_diameter_mm=18 reinforcement_ratio=0.0254 fcm_mpa=43.1 bond_index=0.088"
LINES = (ROOT / "tests/models/reference-values.jsonl").read_text(encoding="utf-8").splitlines()
REFERENCES = {line["model"]: line for line in map(json.loads, reversed(LINES))}
DOCUMENTED = [
    words
    for page in sorted([*ROOT.glob("docs/*.md"), ROOT / "README.md"])
    for words in re.findall(
        r"(?m)^(?:\$ )?barstress (model\b.*)", page.read_text(encoding="utf-8").replace("\\\n", "")
    )
]


def test_every_model_is_listed_with_every_input(barstress):
    assert [each["name"] for each in barstress("model", "--json").json] == list(MODELS)
    listed = barstress("model").out
    for name, model in MODELS.items():
        described = barstress("model", name).out
        assert name in listed
        assert all(re.search(rf"(?m)^{key}\b", described) for key in model.inputs.model_fields)
    inputs = barstress("model", "stress-uncertainty").out
    assert re.search(r"bar_diameter_mm +required +4 to 80 +bar diameter, in mm", inputs)
    assert re.search(r"uncertainty\.bond_relative +0\.42 +0 to 1 ", inputs)


@pytest.mark.parametrize("name", REFERENCES)
def test_words_give_the_result_that_python_gives(barstress, name):
    inputs = REFERENCES[name]["inputs"]
    words = [f"{key}={value}" for key, value in inputs.items()]
    expected = MODELS[name].evaluate(inputs).model_dump(mode="json")
    assert barstress("model", name, *words, "--json").json == expected


def test_the_reference_stress_is_printed_wherever_json_stands(barstress):
    words = ["bar-stress", "width_mm=.2", *TIE.split()]
    assert re.search(r"stress_mpa +347\.5\n", barstress("model", *words).out)
    for place in (0, 1, 2, len(words)):
        answer = barstress("model", *words[:place], "--json", *words[place:])
        assert answer.json["stress_mpa"] == pytest.approx(347.54, rel=1e-3)


def test_flags_and_lacking_inputs_are_spelled_out(barstress):
    assert "above yield" in barstress("model", "bar-stress", "width_mm=0.5", *TIE.split()).out
    assert (
        "broms_mean_mm: bar_diameter_mm" in barstress("model", "crack-spacing", "cover_mm=35").out
    )


def test_keys_nest_and_values_may_be_lists():
    given = parse_assignments(["a.b=1", "a.c=poor", "d=[1, 2.5]"])
    assert given == {"a": {"b": 1, "c": "poor"}, "d": [1, 2.5]}


@pytest.mark.parametrize("words", DOCUMENTED, ids=lambda words: words[:30])
def test_the_examples_in_the_docs_run(barstress, words):
    answer = barstress(*shlex.split(words, comments=True))
    assert (answer.status, answer.err) == (0, "")


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("bar-stress width_mm=0,2", "decimal point"),
        ("bar-stress es_mpa=200,000", "thousands"),
        ("bar-stress width_mm 0.2", "key=value"),
        ("bar-stress width_mm = 0.2", "no spaces"),
        ("bar-stress width_mm=", "key=value"),
        ("bar-stress width_mm=0.2 width_mm=0.3", "twice"),
        ("bar-stress width_mm=0.2 width_mm.a=0.3", "twice"),
        ("bar-stress width=0.2", "Did you mean width_mm?"),
        ("bar-stress width_mm=200", "outside"),
        ("bar-stress width_mm=NaN", "width_mm"),
        ("bar-stress width_mm=0.2mm", "number"),
        ("bar-stres", "Did you mean bar-stress?"),
        ("width_mm=0.2", "Name the model"),
    ],
)
def test_a_mistake_gets_its_fix(barstress, words, hint):
    answer = barstress("model", *words.split(), "--json")
    assert (answer.status, answer.out) == (2, "")
    assert hint in answer.err
