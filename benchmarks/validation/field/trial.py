"""The whole trial, on the seeds whose results are published."""

from pathlib import Path

from benchmarks.validation import growth
from benchmarks.validation.field import life_page, page
from benchmarks.validation.field.life import run_history
from benchmarks.validation.field.verdicts import run_deployments

DEPLOYMENT_SEEDS = range(8000, 8960)
HISTORY_SEEDS = range(4000, 4008)
LONG_DAYS = (28, 84)


def write_trial(docs: Path) -> Path:
    weeks = [each for seed in HISTORY_SEEDS for each in run_history(seed)]
    longer = {
        days: [each for seed in HISTORY_SEEDS for each in run_history(seed, ["scheduled"], days)]
        for days in LONG_DAYS
    }
    parts = [
        page.OPENING,
        page.verdict_section(run_deployments(DEPLOYMENT_SEEDS), DEPLOYMENT_SEEDS),
        life_page.section(weeks, longer, HISTORY_SEEDS),
        growth.section(),
    ]
    path = docs / "field-trial.md"
    path.write_text("\n\n".join(part.strip() for part in parts) + "\n", encoding="utf-8")
    return path
