"""Rewrite docs/validation.md, its figures and docs/field-trial.md: `make validation`."""

from pathlib import Path

from benchmarks.validation import codes, corres, naotunna, temesgen, vollum, yankelevsky
from benchmarks.validation.field.trial import write_trial

DOCS = Path(__file__).parents[2] / "docs"
OPENING = """# Validation

This page sets the values of barstress beside those that five papers print, and beside the
measurements that they report. `make validation` computes every value called ours and rewrites the
page. Each section names the errors in its paper that barstress corrects. Verdicts, growth and life
are tried on simulated bridges in the [field trial](field-trial.md).

Matching a printed value shows that a formula is implemented as its authors meant. Only the columns
called measured say how close it comes to a real member, and they come from a few laboratory tests.

No experiment in these papers confirms:

- a stress range read from crack widths. The peak stress was tested; `range_upper_mpa` is this
  project's own extension, checked against a numerical solution only;
- the loss of bond after more than 60 load cycles;
- fatigue damage or life worked out from crack widths;
- the spreads behind the uncertainty intervals, which are assumptions;
- any of these models on a bridge in service, under years of creep, shrinkage and weather.
"""


def write_page(docs: Path) -> Path:
    figures, page = docs / "figures", docs / "validation.md"
    figures.mkdir(parents=True, exist_ok=True)
    papers = (corres, codes, naotunna, yankelevsky, vollum, temesgen)
    parts = [OPENING, *(paper.section(figures) for paper in papers)]
    page.write_text("\n\n".join(part.strip() for part in parts) + "\n", encoding="utf-8")
    return page


if __name__ == "__main__":
    print(f"Wrote {write_page(DOCS)}")
    print(f"Wrote {write_trial(DOCS)}")
