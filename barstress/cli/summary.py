"""A run's result for people, and for the exit status."""

import re
import sys
from collections import Counter, defaultdict

from rich.text import Text

from barstress.cli.exit_status import ExitStatus
from barstress.cli.terminal import WIDEST_TEXT, number, plain, print_table, print_wrapped
from barstress.flows.alerts.kinds import kind_of
from barstress.flows.assess.flags import FLAGS
from barstress.flows.results import AlertRow, CrackVerdict, FileOutcome, RunResult
from barstress.flows.views.doubts import flagged_cracks
from barstress.flows.views.wording import amount, growth, some_of, worst_first, years_left

NOTES_LISTED = 15
REASONS_LISTED = 10
# Of each kind, so that 300 wide cracks do not hide one silent logger.
ALERTS_LISTED = 8
VERDICT_STYLES = {"exceeded": "bold red", "warning": "yellow", "within_limits": "green"}
HEADERS = (
    "crack",
    "verdict",
    "width\nmm",
    "stress\nMPa",
    "traffic range\n/ limit, MPa",
    "growth\nmm/year",
    "life left\nyears",
    "alerts",
)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9])")


def print_run(result: RunResult) -> None:
    _print_files(result.files)
    verdicts = worst_first(result.verdicts)
    alerts = sorted(result.alerts, key=lambda alert: (alert.severity, alert.id))
    if verdicts:
        _print_cracks(verdicts, alerts)
    _print_alerts(alerts)
    flagged = flagged_cracks(result.cracks)
    said = {alert.message for alert in alerts} | {FLAGS[flag] for flag in flagged}
    _print_reasons(verdicts, said)
    if flagged:
        print("\nFlags")
    for flag, names in flagged.items():
        print_wrapped(f"{flag}: {some_of(names)}. {FLAGS[flag]}")


def exit_status(result: RunResult) -> ExitStatus:
    for error in (*result.undelivered, *result.errors):
        print(plain(error), file=sys.stderr)
    if result.errors:
        return ExitStatus.FAILED
    is_rejected = any(file.status == "rejected" for file in result.files)
    is_unreachable = any(alert.kind == "source_unreachable" for alert in result.alerts)
    return ExitStatus.REJECTED if is_rejected or is_unreachable else ExitStatus.DONE


def _print_files(files: list[FileOutcome]) -> None:
    counts = Counter(file.status for file in files)
    summary = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    print(f"Files: {summary or 'none. Put some where the sources look, and run again.'}")
    lines = [*_rejections(files), *_notes(files)]
    for line in lines[:NOTES_LISTED]:
        print_wrapped(line)
    if len(lines) > NOTES_LISTED:
        print(f"  and {amount(len(lines) - NOTES_LISTED, 'more note')}; --json lists them all")


def _rejections(files: list[FileOutcome]) -> list[str]:
    """A rejection's message starts with its file's path."""
    same: dict[str, list[FileOutcome]] = defaultdict(list)
    for file in files:
        if file.status == "rejected":
            same[file.message.replace(file.path, "")].append(file)
    return [
        f"rejected {first.message}"
        + (f" The same for {some_of([file.path for file in others], 3)}." if others else "")
        for first, *others in same.values()
    ]


def _notes(files: list[FileOutcome]) -> list[str]:
    """Each sentence once, with the files that it holds for."""
    stored = [file for file in files if file.status == "stored" and file.message]
    paths: dict[str, list[str]] = defaultdict(list)
    for file in sorted(stored, key=lambda file: (not file.conflicts, not file.dropped)):
        for sentence in dict.fromkeys(_SENTENCE_END.split(file.message)):
            paths[sentence].append(file.path)
    sentences: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for sentence, named in paths.items():
        sentences[tuple(named)].append(sentence)
    # What holds for many files comes first, or the notes on single files would crowd it out.
    ranked = sorted(sentences.items(), key=lambda each: len(each[0]) == 1)
    return [f"{some_of(named, 2)}: {' '.join(said)}" for named, said in ranked]


def _print_cracks(verdicts: list[CrackVerdict], alerts: list[AlertRow]) -> None:
    titles: dict[str | None, list[str]] = defaultdict(list)
    for alert in alerts:
        titles[alert.crack].append(kind_of(alert.kind).title)
    print()
    rows = [_cells(each) for each in verdicts]
    headers = [max(header.split("\n"), key=len) for header in HEADERS]
    used = sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=False))
    for row, crack in zip(rows, verdicts, strict=True):
        row.append(_fitted(titles[crack.crack], WIDEST_TEXT - used))
    print_table(HEADERS, rows, left=(0, 1, 7))
    counts = Counter(each.verdict.replace("_", " ") for each in verdicts)
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items())
    print(f"\n{amount(len(verdicts), 'crack')}: {tally}.")
    print("Width, stress and range are the greatest that any source saw.")


def _fitted(titles: list[str], room: int) -> str:
    """As many of a crack's alerts by name as there is room for, and else their number."""
    if not titles:
        return ""
    forms = (", ".join(titles), f"{titles[0]} +{len(titles) - 1}")
    return next((form for form in forms if len(form) <= room), str(len(titles)))


def _cells(crack: CrackVerdict) -> list[str | Text]:
    return [
        crack.crack,
        Text(crack.verdict.replace("_", " "), style=VERDICT_STYLES.get(crack.verdict, "")),
        crack.width_as_typed or number(crack.width_max_mm, ".3f"),
        number(crack.stress_max_mpa, ".0f"),
        f"{number(crack.traffic_range_mpa, '.1f')} / {number(crack.range_limit_mpa, '.3g')}",
        growth(crack),
        years_left(crack.remaining_years),
    ]


def _print_alerts(alerts: list[AlertRow]) -> None:
    print(f"\nAlerts: {len(alerts) or 'none'}")
    seen: Counter[str] = Counter()
    for alert in alerts:
        seen[alert.kind] += 1
        if seen[alert.kind] <= ALERTS_LISTED:
            state = " (acknowledged)" if alert.status == "acknowledged" else ""
            print_wrapped(f"id {alert.id}, {alert.severity} {alert.kind}{state}: {alert.message}")
    left_out = [f"{n - ALERTS_LISTED:,} more {k}" for k, n in seen.items() if n > ALERTS_LISTED]
    if left_out:
        print_wrapped(f"and {', '.join(left_out)}; `barstress alerts list` shows them all")


def _print_reasons(verdicts: list[CrackVerdict], said: set[str]) -> None:
    """Those that no alert or flag gives, and why a life is missing or in doubt."""
    cracks: dict[str, list[str]] = defaultdict(list)
    for each in verdicts:
        for reason in dict.fromkeys([*each.reasons, each.life_note]):
            if reason and reason not in said:
                cracks[reason].append(each.crack)
    # Why a crack passes matters least.
    passing = {each.reasons[0] for each in verdicts if each.verdict == "within_limits"}
    ranked = sorted(cracks.items(), key=lambda each: each[0] in passing)
    if len(ranked) > REASONS_LISTED:
        ranked = [each for each in ranked if each[0] not in passing]
    if ranked:
        print("\nOther reasons")
    for reason, names in ranked[:REASONS_LISTED]:
        print_wrapped(f"{some_of(names)}: {reason}")
    if len(ranked) > REASONS_LISTED:
        print(f"  and {len(ranked) - REASONS_LISTED:,} more; --json lists them all")
