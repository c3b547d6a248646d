import pytest

from barstress.example import true_values, write_example
from barstress.flows.views.checks import crack_checks
from tests.sites import viewing


def test_a_fit_to_the_fibre_is_reported_and_applied_only_on_request(local_bridge):
    local_bridge.site_path.unlink()
    write_example(local_bridge.folder)
    before = {(row.crack, row.source): row for row in local_bridge.run().cracks}
    with viewing(local_bridge, "viaduct") as (session, site):
        checks = crack_checks(session, site, "C2")
    assert checks.fibre_fit.offset_s == pytest.approx(2, abs=0.1)
    assert checks.fibre_fit.range_upper_ratio < 1 < checks.fibre_fit.range_ratio
    assert all(check.ratio or check.missing for check in checks.spacing + checks.stress)

    text = local_bridge.site_path.read_text(encoding="utf-8")
    local_bridge.describe(text.replace("[cracks.C2]", "[cracks.C2]\napply_fit = true"))
    after = {(row.crack, row.source): row for row in local_bridge.run().cracks}
    assert after["C1", "dic"] == before["C1", "dic"]
    assert after["C2", "dic"].flags == ["fit_applied"]
    true_mpa = true_values()["C2"].range_max_mpa
    assert after["C2", "dic"].range_max_upper_mpa == pytest.approx(true_mpa, rel=0.05)
