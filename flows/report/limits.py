"""The members' limits as lines of a table, each said once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from barstress.flows.report.wording import digits, fixed, setting
from barstress.flows.views.structures import MemberRow
from barstress.models.fatigue.limits import Limits

CHECKS = ("Traffic range", "S-N curve", "Damage", "Stress", "Width")


class LimitLine(NamedTuple):
    check: str
    value: str
    source: str
    members: list[str]


def limit_lines(members: Iterable[MemberRow]) -> list[LimitLine]:
    shared: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for member in members:
        for check, (value, source) in zip(CHECKS, _values(member.limits), strict=True):
            shared[check, value, source].append(member.name)
    lines = [LimitLine(*limit, names) for limit, names in shared.items()]
    return sorted(lines, key=lambda line: CHECKS.index(line.check))


def _values(limits: Limits) -> Iterator[tuple[str, str]]:
    if limits.range_mpa is None:
        yield "none, so not checked", "the code gives none for this detail"
    else:
        drop = limits.range_drop_per_mpa
        less = f", less {digits(drop, 4)} times the cycle's least stress" if drop else ""
        yield f"{digits(limits.range_mpa.value, 4)} MPa{less}", limits.range_mpa.source
    curve = limits.curve
    yield (
        f"{digits(curve.range_rsk_mpa, 4)} MPa at {fixed(curve.knee_cycles)} cycles, slopes "
        f"{curve.slope_1:g} and {curve.slope_2:g}, partial factors {curve.gamma_s:g} (steel) and "
        f"{curve.gamma_f:g} (load)",
        curve.source,
    )
    yield setting(limits.damage.value), limits.damage.source
    yield f"{digits(limits.stress_mpa.value, 4)} MPa", limits.stress_mpa.source
    yield f"{setting(limits.width_mm.value)} mm", limits.width_mm.source
