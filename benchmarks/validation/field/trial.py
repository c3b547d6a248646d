"""The whole trial, on the seeds whose results are published."""

from pathlib import Path

from benchmarks.validation import growth
from benchmarks.validation.field import page
from benchmarks.validation.field.life import MODES, run_history
from benchmarks.validation.field.verdicts import run_deployments

DEPLOYMENT_SEEDS = range(1600, 1728)
HISTORY_SEEDS = range(2000, 2010)
CONTINUOUS_HISTORIES = 3


def write_trial(docs: Path) -> Path:
    lives = [
        outcome
        for number, seed in enumerate(HISTORY_SEEDS)
        for outcome in run_history(seed, MODES if number < CONTINUOUS_HISTORIES else MODES[1:])
    ]
    parts = [
        page.OPENING,
        page.verdict_section(run_deployments(DEPLOYMENT_SEEDS), DEPLOYMENT_SEEDS),
        page.life_section(lives, HISTORY_SEEDS),
        growth.section(),
    ]
    path = docs / "field-trial.md"
    path.write_text("\n\n".join(part.strip() for part in parts) + "\n", encoding="utf-8")
    return path
