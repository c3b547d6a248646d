"""Runs deployments, and sets each crack's verdict and alerts beside its truth."""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import barstress
from barstress.flows.results import AlertRow, CrackVerdict, RunResult
from barstress.flows.settings import Settings
from benchmarks.validation.field.deployments import Deployment, Truth


class Outcome(NamedTuple):
    seed: int
    truth: Truth
    found: CrackVerdict
    alerts: list[AlertRow]

    @property
    def is_critical(self) -> bool:
        return any(alert.severity == "critical" for alert in self.alerts)

    @property
    def is_said_to_grow(self) -> bool:
        return any(alert.kind in ("crack_growth", "crack_step") for alert in self.alerts)

    @property
    def passes(self) -> bool:
        return self.found.verdict == "within_limits"

    @property
    def miss(self) -> str | None:
        """What the product got wrong, if anything."""
        if self.truth.state == "over":
            return "false pass" if self.passes else None
        if self.truth.state == "healthy" and self.is_critical:
            return "false critical alert"
        if self.truth.state == "healthy" and self.truth.is_well_recorded and not self.passes:
            return "no pass"
        return None


def settings_for(site: Path) -> Settings:
    """The URL is given, so that a trial never writes into the database of an installation."""
    home = site.parent / "home"
    home.mkdir(exist_ok=True)
    return Settings.from_environment(home, f"sqlite:///{home / 'trial.db'}")


def run_site(site: Path) -> RunResult:
    settings = settings_for(site)
    result = barstress.run(site, home=settings.home, database_url=settings.database_url)
    problems = result.errors + [file.message for file in result.files if file.status == "waiting"]
    if problems:
        raise RuntimeError(f"{site}: {' '.join(problems)}")
    return result


def run_deployment(seed: int, folder: Path) -> list[Outcome]:
    deployment = Deployment(seed, folder)
    result = run_site(deployment.site_path)
    found = {each.crack: each for each in result.verdicts}
    return [
        Outcome(
            seed, truth, found[truth.crack], [a for a in result.alerts if a.crack == truth.crack]
        )
        for truth in deployment.truths()
    ]


def _run_and_discard(seed: int) -> list[Outcome]:
    with TemporaryDirectory() as folder:
        return run_deployment(seed, Path(folder))


def run_deployments(seeds: Iterable[int]) -> list[Outcome]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return [each for outcomes in pool.map(_run_and_discard, seeds) for each in outcomes]
