"""The Python interface gives what a run gives."""

import doctest
import runpy
import subprocess
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import barstress
from barstress.models.calculators.catalogue import MODELS
from tests.shared_data import ROOT
from tests.sites import SITE, table, traffic

KEYS = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.0254, "fcm_mpa": 43.1, "bond_index": 0.088}
TIE = barstress.Tie(**KEYS, cover_mm=41)
CASES = ROOT / "tests/cases"
TIMES = pd.date_range("2026-03-01", periods=3, freq="s")


def same_rows(found, expected):
    found, expected = (each.drop(columns=["source", "member"]) for each in (found, expected))
    pd.testing.assert_frame_equal(found, expected)


def test_read_assess_and_load_agree_with_a_run(bridge):
    widths = traffic(25, rest_mm=0, height_mm=0.05)
    widths[505] = 1.6
    bridge.describe(
        SITE + "silent_after_s = 0\nchannels.C1.initial_width_mm = 0.1\n[traffic]\nsince = 1970"
    )
    path = bridge.put("a.csv", table(widths, interval_s=0.2))
    run = bridge.run()
    result = barstress.assess(
        barstress.read(path), TIE, 131, initial_width_mm=0.1, traffic={"since": 1970}
    )
    same_rows(result.cracks, run.to_pandas())
    assert set(result.findings["kind"]) == {alert.kind for alert in run.alerts} != set()

    stored = barstress.load(
        "bridge", home=bridge.settings.home, database_url=bridge.settings.database_url
    )
    same_rows(stored.cracks(), run.to_pandas())
    stress = stored.stress("C1", source="dic")
    np.testing.assert_array_equal(
        stress["stress_mpa"].where(stress["status"] == "counted"), result.stress["C1"]
    )
    for kind, own in (("cycles", result.cycles), ("passages", result.passages)):
        pd.testing.assert_frame_equal(
            getattr(stored, kind)("C1"), own.drop(columns="crack"), check_dtype=False
        )
    assert barstress.damage(result.cycles["range_mpa"], result.cycles["count"]) == pytest.approx(
        run.cracks[0].damage
    )
    assert stored.alerts()["id"].tolist() == [alert.id for alert in reversed(run.alerts)]
    assert stored.verdicts()["verdict"].tolist() == ["exceeded"]
    assert len(stored.stress("C1", end="2026-03-01T00:00:01")) == 6


def test_growth_in_a_notebook_is_that_of_a_run(local_bridge):
    hours = np.arange(400 * 24)
    celsius = (
        10 - 8 * np.cos(hours / 1395) + 3 * np.sin(hours / 3.82) + 2 * np.sin(hours / 40)
    ).round(1)
    celsius[500] = -185
    widths = (0.15 - 0.002 * celsius.clip(-9) + 0.06 * hours / 8766).round(4)
    local_bridge.describe(SITE + 'silent_after_s = 0\ntemperature_column = "T"')
    rows = list(zip(widths.tolist(), celsius.tolist(), strict=True))
    path = local_bridge.put(
        "a.csv", table(rows, -len(rows), interval_s=3600, header="time,C1 [mm],T")
    )
    result = barstress.assess(barstress.read(path, temperature_column="T"), TIE, 131)
    same_rows(result.cracks, local_bridge.run().to_pandas())
    assert result.cracks["growth_mm_per_year"][0] == pytest.approx(0.06, rel=0.05)
    assert list(barstress.read(path)) == ["C1"]


def test_read_takes_a_sources_keys_and_refuses_what_a_run_refuses():
    assert barstress.read(CASES / "german-excel.csv")["C1"].max() == 0.2405
    with pytest.warns(UserWarning, match="valid_range_mm"):
        widths = barstress.read(CASES / "sentinel-and-spike.csv")
    assert widths["C1"].agg(["count", "max"]).tolist() == [5, 0.22]
    for name, key, value in (
        ("ambiguous-dates", "date_order", "dmy"),
        ("micrometres-unlabelled", "unit", "um"),
    ):
        with pytest.raises(barstress.InputError, match=key):
            barstress.read(CASES / f"{name}.csv")
        assert barstress.read(CASES / f"{name}.csv", **{key: value})["C1"].max() < 1
    channels = {"A": {"column": "C1", "scale": 2, "initial_width_mm": 0.1}}
    assert barstress.read(CASES / "german-excel.csv", channels=channels)["A"].max() == 0.581
    with pytest.raises(barstress.InputError, match=r"start|interval_s"):
        barstress.read(CASES / "vic-two-extensometers.csv")
    with pytest.raises(barstress.InputError, match="Did you mean timezone"):
        barstress.read(CASES / "german-excel.csv", time_zone="UTC")
    assert barstress.read(CASES / "odisi-anomalies_ch1_full.tsv").columns.name == "position_mm"
    assert barstress.read(CASES / "logger-no-rows.dat").empty


@pytest.mark.parametrize(
    ("widths", "keys", "words"),
    [
        (pd.Series([0.1, 0.2]), {}, "index must be times"),
        (pd.Series([100, 200, 150], TIMES, name="C1"), {}, "C1: 100.0 is outside"),
        (pd.Series(["a", "b", "c"], TIMES), {}, "holds text"),
        (pd.Series(0.1, TIMES), {"spacing_mm": {"C2": 100}}, "no column 'C2'"),
        (pd.Series(0.1, TIMES), {"traffic": {"sinse": 1970}}, "Did you mean since"),
        ([0.1, 0.2], {}, "pandas Series"),
    ],
)
def test_assess_names_what_is_wrong(widths, keys, words):
    with pytest.raises(barstress.InputError, match=words):
        barstress.assess(widths, TIE, **keys)


def test_assess_keeps_the_index_as_given_and_skips_what_is_missing():
    index = TIMES.tz_localize("Europe/Zurich")[::-1]
    result = barstress.assess(
        pd.DataFrame({"A": [0.2, np.nan, 0.1], "B": np.nan}, index), KEYS, 131
    )
    assert result.stress.index.equals(index)
    assert result.stress["A"].round().fillna(0).tolist() == [348, 0, 185]
    assert result.cracks["flags"][1] == ["no_data"]


def test_pandas_objects_keep_their_index():
    widths = pd.Series([0.1, 0.2, 0.15], TIMES, name="C1")
    stress = barstress.stress_from_width(widths, 131, TIE)
    pd.testing.assert_series_equal(barstress.width_from_stress(stress, 131, TIE), widths)
    assert barstress.stress_ranges(0.05, widths, 131, TIE).range_mpa.index.equals(TIMES)
    assert list(barstress.stress_from_width(widths.to_frame(), 131, TIE)) == ["C1"]


def test_load_makes_nothing(tmp_path):
    with pytest.raises(barstress.InputError, match="does not exist"):
        barstress.load("bridge", home=tmp_path / "nowhere")
    assert list(tmp_path.iterdir()) == []


def test_the_worked_example_as_a_named_model():
    life = barstress.remaining_life(damage_per_year=0.004, age_years=50, growth_per_year=0.02)
    assert (round(life.damage_past, 3), round(life.remaining_years, 1)) == (0.127, 84.4)
    assert "age_years: years since traffic began; required" in barstress.remaining_life.__doc__
    assert all(getattr(barstress, name.replace("-", "_")).__doc__ for name in MODELS)


@pytest.mark.parametrize(
    "module",
    [
        "library.stress",
        "library.named",
        "library.reading",
        "library.assessing",
        "models.fatigue.rainflow",
        "models.ties.tie",
    ],
)
def test_the_examples_in_docstrings(module):
    result = doctest.testmod(import_module(f"barstress.{module}"))
    assert result.attempted and not result.failed


def test_the_example_notebook():
    cracks = runpy.run_path(str(ROOT / "examples/notebook.py"))["result"].cracks
    assert cracks[["verdict", "passages"]].to_numpy().tolist() == [
        ["within_limits", 60],
        ["exceeded", 60],
    ]


def test_a_type_checker_knows_the_named_models(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import barstress\n"
        "barstress.bar_stres(widht=1)\n"
        "barstress.remaining_life(damage_per_year=1, age_years=1, widht=1)\n"
        "barstress.remaining_life(damage_per_year=1, age_years=1).remaining_yeras\n"
        "years: float = barstress.remaining_life(damage_per_year=1, age_years=1).remaining_years\n"
    )
    # Reading these libraries too would take ten times as long, and they bear on no model.
    skipped = "alembic apprise fastapi matplotlib numba numpy pandas prefect scipy sqlalchemy"
    config = tmp_path / "mypy.ini"
    config.write_text(
        "[mypy]\nplugins = pydantic.mypy\nfollow_imports = silent\n"
        f"[mypy-{','.join(f'{name}.*' for name in skipped.split())}]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    options = ["--config-file", config, "--cache-dir", tmp_path / "cache"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, script], cwd=ROOT, capture_output=True, text=True
    )
    lines = [
        line.split(":")[1]
        for line in done.stdout.splitlines()
        if "script.py" in line and "error" in line
    ]
    assert lines == ["2", "3", "4"], done.stdout
