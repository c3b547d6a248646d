"""A pass's result for people, and for the exit status."""

import sys
from collections import Counter

from rich.text import Text

from barstress.cli.exit_status import ExitStatus
from barstress.cli.terminal import number, plain, print_table
from barstress.flows.assess.flags import FLAGS
from barstress.flows.results import CrackRow, RunResult

FILES_LISTED = 15
VERDICT_STYLES = {"exceeded": "bold red", "warning": "yellow", "within_limits": "green"}


def print_run(result: RunResult) -> None:
    _print_files(result)
    if result.cracks:
        print()
        headers = [
            "crack",
            "source",
            "width\nmm",
            "stress\nMPa",
            "range\nMPa",
            "upper\nMPa",
            "limit\nMPa",
        ]
        print_table(
            [*headers, "cycles", "damage", "verdict"], map(_cells, result.cracks), left=(0, 1, 9)
        )
        _print_flags(result.cracks)
    print(f"\nAlerts: {len(result.alerts) or 'none'}")
    for alert in sorted(result.alerts, key=lambda alert: alert.severity):
        state = " (acknowledged)" if alert.status == "acknowledged" else ""
        print(plain(f"  {alert.severity:8} {alert.kind}{state}: {alert.message}"))


def exit_status(result: RunResult) -> ExitStatus:
    for error in (*result.undelivered, *result.errors):
        print(plain(error), file=sys.stderr)
    if result.errors:
        return ExitStatus.FAILED
    is_rejected = any(file.status == "rejected" for file in result.files)
    return ExitStatus.REJECTED if is_rejected else ExitStatus.DONE


def _print_files(result: RunResult) -> None:
    counts = Counter(file.status for file in result.files)
    summary = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    print(f"Files: {summary or 'none. Put some where the sources look, and run again.'}")
    news = [
        f for f in result.files if f.status == "rejected" or (f.status == "stored" and f.message)
    ]
    news.sort(key=lambda file: (file.status, not file.conflicts, not file.dropped))
    for file in news[:FILES_LISTED]:
        about = "rejected" if file.status == "rejected" else f"{file.path}:"
        print(plain(f"  {about} {file.message}"))
    if len(news) > FILES_LISTED:
        print(f"  and {len(news) - FILES_LISTED:,} more with a message; --json lists them all")


def _cells(row: CrackRow) -> list[str | Text]:
    return [
        row.crack,
        row.source or "-",
        number(row.width_max_mm, ".3f"),
        *(
            number(v, ".0f")
            for v in (
                row.stress_max_mpa,
                row.range_max_mpa,
                row.range_max_upper_mpa,
                row.range_limit_mpa,
            )
        ),
        f"{row.cycles:,.1f}".removesuffix(".0"),
        number(row.damage, ".1e" if row.damage else ".0f"),
        Text(row.verdict.replace("_", " "), style=VERDICT_STYLES.get(row.verdict, "")),
    ]


def _print_flags(rows: list[CrackRow]) -> None:
    flagged: dict[str, list[str]] = {}
    several = len({row.source for row in rows} - {None}) > 1
    for row in rows:
        for flag in [*row.flags, *["stale"] * row.stale]:
            name = f"{row.crack} ({row.source})" if several and row.source else row.crack
            flagged.setdefault(flag, []).append(name)
    if flagged:
        print("\nFlags")
    for flag, names in flagged.items():
        more = f" and {len(names) - 6:,} more" if len(names) > 6 else ""
        print(plain(f"  {flag}: {', '.join(names[:6])}{more}\n    {FLAGS[flag]}"))
