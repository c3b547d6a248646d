"""Readings are set aside on physical grounds only, never silently, until a person decides."""

import json

import numpy as np
import pytest

from tests.trial.recordings import DAY, KINDS, QUICK_KINDS, at, humps, lorries, stress_mpa


def slow_gauge(count=2000):
    times = np.arange(count) * 900.0
    return times, 0.11 + 0.008 * np.sin(2 * np.pi * times / DAY)


def with_a_false_run(campaign):
    """A record that would pass, but for three readings of 1.5 mm. Gives their span as flags."""
    times, widths = lorries()
    widths[1600:1603] = 1.5
    campaign.record(times, widths)
    return "--start", at(79.9).isoformat(), "--end", at(80.2).isoformat()


def test_runs_of_false_readings_beside_dropouts_raise_only_a_warning(campaign):
    random, (times, widths) = np.random.default_rng(4), slow_gauge(16_188)
    true_mpa, is_false = stress_mpa(widths.max()), np.zeros(len(times), dtype=bool)
    for first, count in zip(range(300, 16_000, 800), np.resize(np.arange(1, 13), 20), strict=True):
        is_false[first : first + count] = True
        widths[first : first + count] = random.uniform(0.3, 1.6, count)
        widths[first + random.integers(count)] = 1.6
        widths[first + count : first + count + count % 3] = np.nan
    seen = campaign.record(times, widths).run()
    assert (seen.row.suspect, seen.row.samples) == (is_false.sum(), np.isfinite(widths).sum())
    assert seen.row.stress_max_mpa == pytest.approx(true_mpa, rel=0.02)
    assert seen.row.damage < 1e-6 and not seen.critical
    warning = seen.alerts["suspect_readings"]
    assert warning.severity == "warning" and "MPa" in warning.message
    assert warning.value == pytest.approx(stress_mpa(1.6), rel=0.03)


@pytest.mark.parametrize("kind", ["gauge", "concrete-fibre", "field"])
@pytest.mark.parametrize("false_mm", [1.2, -0.4], ids=["would not spring back", "past zero"])
def test_an_impossible_excursion_that_comes_back_is_set_aside(campaign, kind, false_mm):
    times, widths = slow_gauge(24)
    widths[12:14] = false_mm
    seen = campaign.record(times, widths, kind).run()
    assert (seen.row.suspect, seen.critical) == (2, set())
    assert "suspect_readings" in seen.flags and "suspect_readings" in seen.alerts


@pytest.mark.parametrize("kind", QUICK_KINDS)
def test_at_twenty_hertz_a_lone_jump_is_set_aside_and_stops_the_pass(campaign, kind):
    times, widths = lorries()
    widths[1600] += 0.1
    seen = campaign.record(times, widths, kind).run()
    assert (seen.row.suspect, seen.critical, seen.row.passages) == (1, set(), 25)
    assert seen.verdict in ("unverified", "warning")


@pytest.mark.parametrize("kind", KINDS)
def test_at_two_hertz_a_lone_jump_may_be_a_train_and_counts(campaign, kind):
    widths = np.full(24, 0.12)
    widths[12] += 0.1
    seen = campaign.record(np.arange(24) / 2, widths, kind).run()
    assert (seen.row.suspect, seen.verdict) == (0, "exceeded")


def test_sharp_axles_that_come_often_are_no_spikes(campaign):
    times = np.arange(0, 400, 0.05)
    seen = campaign.record(times, 0.12 + humps(times, np.arange(5, 400, 5), 0.07, 0.1)).run()
    assert (seen.row.suspect, seen.verdict) == (0, "exceeded")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 10], ids=["the latest reading", "stays"])
def test_a_jump_that_has_not_come_back_counts_at_once(campaign, kind, count):
    times, widths = slow_gauge(24)
    widths[-count:] = 1.2
    seen = campaign.record(times, widths, kind).run()
    assert (seen.row.suspect, seen.verdict) == (0, "exceeded")


def test_an_overload_that_leaves_the_crack_wider_counts(campaign):
    times, widths = slow_gauge(200)
    widths[100:] += 0.1
    widths[100] = 1.2
    seen = campaign.record(times, widths).run()
    assert (seen.row.suspect, seen.verdict) == (0, "exceeded")


def test_suspect_readings_stay_stored_and_are_exported(campaign):
    with_a_false_run(campaign)
    assert campaign.run().row.suspect == 3
    widths = [float(row["width_mm"]) for row in campaign.export("stress")]
    assert (len(widths), max(widths)) == (4000, pytest.approx(1.5, abs=0.002))


@pytest.mark.parametrize(
    ("action", "verdict", "excluded"), [("exclude", "within_limits", 3), ("keep", "exceeded", 0)]
)
def test_a_person_settles_suspect_readings_and_can_undo_it(campaign, action, verdict, excluded):
    span = with_a_false_run(campaign)
    before = campaign.run()
    campaign.command("readings", action, "bridge", "C1", *span, "--reason", "checked on site")
    seen = campaign.run()
    assert (seen.verdict, seen.row.suspect) == (verdict, 0)
    assert min(seen.row.excluded, 3) == excluded and "suspect_readings" not in seen.alerts

    listed = json.loads(campaign.command("readings", "list", "bridge", "--json"))
    (decision,) = listed["decisions"] if isinstance(listed, dict) else listed
    assert decision["reason"] == "checked on site"
    campaign.command("readings", "undo", decision["id"])
    assert campaign.run().row == before.row


def test_any_span_can_be_excluded_and_that_survives_a_rebuild_and_a_backup(campaign, monkeypatch):
    times, widths = lorries()
    knocked = widths + humps(times, [80], 0.1)
    assert campaign.record(times, knocked).run().verdict == "exceeded"
    span = "--start", at(78.5).isoformat(), "--end", at(81.5).isoformat()
    campaign.command("readings", "exclude", "bridge", "C1", *span, "--reason", "a ladder hit it")
    campaign.member = "prior_cycles = 1000"
    seen = campaign.run()
    assert (seen.verdict, seen.alerts, seen.row.samples) == ("within_limits", {}, 4000)

    campaign.command("backup", campaign.folder / "backup.zip")
    campaign.home = campaign.folder / "restored"
    monkeypatch.setenv("BARSTRESS_HOME", str(campaign.home))
    campaign.command("restore", campaign.folder / "backup.zip")
    assert campaign.run().row == seen.row


def test_a_decision_stands_in_the_report(campaign):
    span = with_a_false_run(campaign)
    campaign.run()
    campaign.command("readings", "exclude", "bridge", "C1", *span, "--reason", "water in the cable")
    campaign.command("report", campaign.site, "--output", campaign.folder / "report.html")
    assert "water in the cable" in (campaign.folder / "report.html").read_text(encoding="utf-8")


def test_a_zero_for_a_lost_reading_counts_and_its_alert_names_the_cure(campaign):
    times, widths = lorries(25, 5, 0.02, 5, 21)
    widths[700], campaign.gauge_noise_mm = 0, 0
    assert (
        "missing_values = [0]"
        in campaign.record(times, widths).run().alerts["stress_range"].message
    )
    campaign.sources["logger"] += "\nmissing_values = [0]"
    assert campaign.run().verdict == "within_limits"
