"""All that decides the results of one crack and source."""

from typing import NamedTuple

from barstress.flows.alerts.watching import DEFAULT_SILENCE_S
from barstress.flows.assess.inspections import Typed
from barstress.flows.settings import VERSION
from barstress.ingest.calibration import Calibration
from barstress.ingest.screening import PLAIN
from barstress.ingest.site.schema import Crack, Site
from barstress.ingest.site.sources import TableSource
from barstress.models.fatigue.life import Recording, Traffic
from barstress.models.fatigue.limits import Limits
from barstress.models.quantities import Strict
from barstress.models.series.conversion import EARLIEST_NS, LATEST_NS, Conversion
from barstress.models.series.method import Decision, Method


class Parameters(Strict):
    """Stored beside each result: with the source's files, it is enough to redo it."""

    version: str = VERSION
    crack: str
    source: str
    member: str
    position_mm: float | None
    # When it appeared, for a crack that neither the site file nor the first scan or frame had.
    appeared_ns: int | None
    # The crack's own channel, then those of its secondary cracks.
    channels: tuple[Calibration, ...]
    method: Method
    flags: tuple[str, ...]
    # A fibre or field found it, and the site file does not list it.
    is_found: bool = False
    # No initial width is stated for an instrument that may give changes only.
    may_be_relative: bool = False
    recording: Recording | None = None
    traffic: Traffic = Traffic()
    temperature_column: str | None = None
    growth_limit_mm: float = 0.03
    # Of an inspection: its crack card, and the bounds that count at their greater number.
    resolution_mm: float | None = None
    widths_as_typed: Typed = ()


class Circumstances(NamedTuple):
    """What the stored files and decisions add to the site file."""

    flags: tuple[str, ...] = ()
    decisions: tuple[Decision, ...] = ()
    trusted_ns: tuple[int, int] = (EARLIEST_NS, LATEST_NS)
    appeared_ns: int | None = None
    is_found: bool = False
    widths_as_typed: Typed = ()


def crack_parameters(
    site: Site,
    source: str,
    name: str,
    crack: Crack,
    conversion: Conversion,
    limits: Limits,
    channels: tuple[Calibration, ...],
    known: Circumstances | None = None,
) -> Parameters:
    setup, rules, known = site.sources[source], site.fatigue, known or Circumstances()
    channel, is_inspection = setup.channels.get(name, PLAIN), setup.kind == "inspection"
    applies = {
        "no_range_limit": limits.range_mpa is None,
        "plain_bar": site.members[crack.member].bar_type == "plain",
    }
    outage_s = DEFAULT_SILENCE_S if setup.silent_after_s is None else setup.silent_after_s or None
    is_stated = channel.initial_width_mm is not None or "initial_width_mm" in setup.model_fields_set
    return Parameters(
        crack=name,
        source=source,
        member=crack.member,
        position_mm=crack.position_mm,
        appeared_ns=known.appeared_ns,
        channels=channels,
        method=Method(
            conversion=conversion,
            limits=limits,
            gate=rules.gate_mm if conversion.measured == "width" else rules.gate_microstrain,
            traffic_window_s=rules.traffic_window_s,
            is_inspection=is_inspection,
            decisions=known.decisions,
            rezeros_ns=[gauge.start_ns for each in channels for gauge in each.gauges[1:]],
            trusted_ns=known.trusted_ns,
            outage_s=outage_s if setup.recording == "triggered" else None,
        ),
        flags=(*known.flags, *(flag for flag, is_set in applies.items() if is_set)),
        is_found=known.is_found,
        may_be_relative=not (is_stated or is_inspection),
        recording=setup.recording,
        traffic=site.traffic,
        temperature_column=channel.temperature_column or setup.temperature_column,
        growth_limit_mm=rules.growth_limit_mm,
        resolution_mm=setup.resolution_mm
        if isinstance(setup, TableSource) and is_inspection
        else None,
        widths_as_typed=known.widths_as_typed,
    )
