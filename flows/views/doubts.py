"""The flags of a structure's cracks, gathered so that each is explained once."""

from collections.abc import Sequence

from barstress.flows.results import CrackRow


def sees_traffic(row: CrackRow) -> bool:
    return row.samples > 0 and {"slow_sampling", "times_unknown"}.isdisjoint(row.flags)


def flagged_cracks(rows: Sequence[CrackRow]) -> dict[str, list[str]]:
    """For each flag the cracks that have it, with the source if the structure has several.

    That a gauge or an inspector is slow is no news where another source sees the traffic.
    """
    watched = {row.crack for row in rows if sees_traffic(row)}
    has_several = len({row.source for row in rows} - {None}) > 1
    flagged: dict[str, list[str]] = {}
    for row in rows:
        name = f"{row.crack} ({row.source})" if has_several and row.source else row.crack
        for flag in [*row.flags, *["stale"] * row.stale]:
            if flag != "slow_sampling" or row.crack not in watched:
                flagged.setdefault(flag, []).append(name)
    return flagged
