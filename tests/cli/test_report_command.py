from pathlib import Path

import pytest

from tests.sites import table


def test_the_report_follows_a_run_and_may_be_written_again(barstress, local_bridge):
    local_bridge.put("a.csv", table([0.1, 0.2]))
    for _ in range(2):
        answer = barstress("report", "site.toml", "--output", "out/report", "--details", 0)
        assert answer.status == 0
    assert f"Report: {Path('out/report')}" in answer.out
    assert "inbox/a.csv" in Path("out/report").read_text(encoding="utf-8")


@pytest.mark.parametrize("output", ["site.toml", "inbox", "report.pdf", "site.toml/report.html"])
def test_an_unfit_output_is_refused_and_nothing_is_overwritten(barstress, local_bridge, output):
    before = local_bridge.site_path.read_bytes()
    answer = barstress("report", "site.toml", "--output", output)
    assert answer.status == 2
    assert Path(output).parts[0] in answer.err
    assert local_bridge.site_path.read_bytes() == before


def test_a_period_is_stated_and_a_mistyped_one_is_refused_before_the_run(barstress, local_bridge):
    local_bridge.put("a.csv", table([0.1, 0.2]))
    report = ("report", "site.toml", "-o", "r.html", "--details", 0, "--start", "2026-03-02")
    for end, fix in (("1 March", "Write it as"), ("2026-03-01", "Swap"), ("9999-01-01", "2250")):
        answer = barstress(*report, "--end", end)
        assert (answer.status, fix in answer.err) == (2, True)
    assert "Files: 1 stored" in barstress(*report, "--end", "2026-03-02").out
    period = "from 2026-03-02 00:00:00 UTC up to 2026-03-02 23:59:59 UTC"
    assert period in Path("r.html").read_text(encoding="utf-8")
