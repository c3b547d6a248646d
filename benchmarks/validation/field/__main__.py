"""Lists what barstress gets wrong on some seeds: `python -m benchmarks.validation.field 0 48`.

Adjust the product on seeds below 4000. If a published seed leads to a change, publish new seeds.
"""

from argparse import ArgumentParser
from pathlib import Path

from benchmarks.validation.field.verdicts import Outcome, run_deployment, run_deployments


def describe(outcome: Outcome) -> str:
    truth, found = outcome.truth, outcome.found
    return (
        f"seed {outcome.seed} {truth.crack}: {outcome.miss}. {truth.plan.title}. "
        f"Fault: {truth.fault.value}.\n"
        f"    true range {truth.range_mpa:.0f} MPa, stress {truth.stress_mpa:.0f} MPa; "
        f"{found.verdict} {found.flags}: {found.reasons[0]}"
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1, help="how many seeds")
    parser.add_argument("--keep", type=Path, help="a new folder that keeps each seed's files")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.count)
    if given.keep:
        outcomes = [each for s in seeds for each in run_deployment(s, given.keep / str(s))]
    else:
        outcomes = run_deployments(seeds)
    misses = [describe(each) for each in outcomes if each.miss]
    print(*misses, f"{len(misses)} misses among {len(outcomes)} cracks", sep="\n")


if __name__ == "__main__":
    main()
