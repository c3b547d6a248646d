"""Gathering the parameters of a source's cracks from the site file and the database."""

from collections.abc import Iterator
from functools import cached_property

from barstress.db import decisions, files, profiles, structures
from barstress.db.database import Session
from barstress.db.tables.readings import Source
from barstress.flows.assess.inspections import InspectedCrack, typed_widths, unlisted_cracks
from barstress.flows.assess.parameters import Circumstances, Parameters, crack_parameters
from barstress.flows.assess.widths import SourceReader
from barstress.flows.measure.step import crack_places, found_cracks, frame_times, reference_scans
from barstress.flows.store.clock import trusted_span
from barstress.ingest.calibration import Calibration, Gauge
from barstress.ingest.screening import PLAIN
from barstress.ingest.site.schema import Crack, Site
from barstress.ingest.site.sources import FibreSource, TableSource
from barstress.ingest.site.spacing import Dated, crack_periods, neighbour_spacings
from barstress.ingest.site.values import channel_key
from barstress.models.bond.fit import FibreFit, compare_with_fibre
from barstress.models.series.conversion import EARLIEST_NS, Conversion, FromStrain, FromWidth
from barstress.models.series.method import Decision
from barstress.models.series.values import first_readings
from barstress.models.ties.tie import Tie

# The fit takes the first readings that a width and a fibre share, so that it comes to rest.
FIT_SAMPLES = 200_000
CLOCK_MARGIN_NS = 60 * 10**9


class ParameterBuilder:
    """Builds the parameters of one source."""

    def __init__(self, session: Session, site: Site, source: Source) -> None:
        self._session, self._site, self._source = session, site, source
        self._setup = site.sources[source.name]
        self.reader = SourceReader(session, source.id)
        self._units = files.column_units(session, source.id)
        self._found = (
            {}
            if isinstance(self._setup, TableSource)
            else {c.name: c for c in found_cracks(source)}
        )
        self._neighbours: dict[str, dict[str, Dated]] = {}
        self._trusted_ns = trusted_span(session, site, source)
        self._limits = {name: each.limits(site.fatigue) for name, each in site.members.items()}
        is_inspection = self._setup.kind == "inspection"
        self._typed = typed_widths(session, source) if is_inspection else {}
        self._unlisted: dict[str, InspectedCrack] = (
            unlisted_cracks(session, site, source, self.reader, self._units, self._typed)
            if is_inspection
            else {}
        )
        self._decisions: dict[str, list[Decision]] = {}
        for each in decisions.all_decisions(session, source.structure_id):
            if each.undone_ns is None and each.source in (None, source.name):
                decision = Decision(each.start_ns, each.end_ns, each.action == "exclude")
                self._decisions.setdefault(each.crack, []).append(decision)

    def unplaced_cracks(self) -> list[InspectedCrack]:
        """Those that an inspection lists with no member, so that they get no stress."""
        return [each for each in self._unlisted.values() if each.member is None]

    def for_all_cracks(self) -> Iterator[Parameters]:
        site, setup = self._site, self._setup
        if isinstance(setup, TableSource):
            cracks = {name: crack for name, crack in site.cracks.items() if self._has_column(name)}
            cracks |= {n: Crack(member=c.member) for n, c in self._unlisted.items() if c.member}
        else:
            places = crack_places(site, self._source.name, list(self._found.values()))
            cracks = {
                name: site.cracks.get(name)
                or Crack(member=setup.member, position_mm=at.position_mm)
                for name, at in places.items()
            }
        secondary: dict[str, list[str]] = {}
        for name, crack in site.cracks.items():
            if crack.secondary_of is not None:
                secondary.setdefault(crack.secondary_of, []).append(name)
        for name, crack in cracks.items():
            if crack.secondary_of is None:
                others = secondary.get(name, [])
                measured = [other for other in others if other in cracks]
                yield self._for_crack(name, crack, measured, len(measured) < len(others))

    def fibre_fit(self, parameters: Parameters) -> FibreFit | None:
        """Compare a crack's widths with the first fibre on its bar, before any fit is applied."""
        conversion, crack = parameters.method.conversion, self._site.cracks.get(parameters.crack)
        if crack is None or not isinstance(conversion, FromWidth):
            return None
        for name, setup in self._site.sources.items():
            if not isinstance(setup, FibreSource) or (setup.mounting, setup.member) != (
                "bar",
                crack.member,
            ):
                continue
            fibre = SourceReader(self._session, self._sources[name].id)
            on_bar = [Calibration(quantity="measured", series=channel_key(parameters.crack))]
            starts = [
                next(self.reader.read(parameters.channels), None),
                next(fibre.read(on_bar), None),
            ]
            from_ns = max(int(each.time_ns[0]) if each else 0 for each in starts) - CLOCK_MARGIN_NS
            widths = first_readings(self.reader.read(parameters.channels, from_ns), FIT_SAMPLES)
            strains = first_readings(fibre.read(on_bar, from_ns), FIT_SAMPLES)
            if len(widths.values) and len(strains.values):
                tie, period = self._stated_tie(crack), conversion.period_at(int(widths.time_ns[-1]))
                stress_mpa = _from_strain(tie, setup).stress(strains.values, strains.time_ns, 0.0)
                surroundings = period.spacing_mm, period.splitting_width_mm
                absolute = setup.initial_stress_mpa is not None
                return compare_with_fibre(
                    *widths, strains.time_ns, stress_mpa, tie, *surroundings, 0, absolute
                )
        return None

    def _for_crack(
        self, name: str, crack: Crack, secondary: list[str], some_unmeasured: bool
    ) -> Parameters:
        setup, tie = self._setup, self._stated_tie(crack)
        conversion: Conversion
        if isinstance(setup, FibreSource) and setup.mounting == "bar":
            conversion = _from_strain(tie, setup)
            applies = {"stress_relative": setup.initial_stress_mpa is None}
        else:
            inspected = (self._inspected(q, name) for q in ("spacing", "splitting_width"))
            periods = crack_periods(
                crack, tie, self._spacings(crack.member).get(name, []), *inspected
            )
            conversion = FromWidth(tie=tie, periods=periods)
            applies = {"secondary_unmeasured": some_unmeasured, "times_unknown": self._lacks_clock}
        channels = tuple(self._calibration(each) for each in (name, *secondary))
        applies["temperature_missing"] = any(
            c.temperature_series and c.temperature_series not in self._units for c in channels
        )
        known = Circumstances(
            flags=tuple(flag for flag, is_set in applies.items() if is_set),
            decisions=tuple(self._decisions.get(name, ())),
            trusted_ns=self._trusted_ns,
            appeared_ns=self._appeared_ns(name),
            is_found=name in self._found,
            widths_as_typed=self._typed.get(channels[0].series, ()),
        )
        limits = self._limits[crack.member]
        parameters = crack_parameters(
            self._site, self._source.name, name, crack, conversion, limits, channels, known
        )
        return self._with_fit(parameters) if crack.apply_fit else parameters

    def _with_fit(self, parameters: Parameters) -> Parameters:
        fit = self.fibre_fit(parameters)
        keys = {"bond_factor", "unloading_stiffness_mpa_per_mm"}
        fitted = {} if fit is None else fit.model_dump(include=keys, exclude_none=True)
        if not fitted:
            return parameters
        conversion = parameters.method.conversion
        conversion = conversion.model_copy(update={"tie": conversion.tie.model_copy(update=fitted)})
        method = parameters.method.model_copy(update={"conversion": conversion})
        return parameters.model_copy(
            update={"method": method, "flags": (*parameters.flags, "fit_applied")}
        )

    def _appeared_ns(self, crack: str) -> int | None:
        if crack in self._unlisted:
            return int(self._unlisted[crack].readings.time_ns[0])
        if crack not in self._found:
            return None
        earliest = reference_scans(self._session, self._site, self._source)
        found_ns = self._found[crack].found_ns
        return None if earliest is not None and earliest.first_ns == found_ns else found_ns

    def _stated_tie(self, crack: Crack) -> Tie:
        keys = {"bond_factor", "unloading_stiffness_mpa_per_mm"}
        own = crack.model_dump(include=keys, exclude_none=True)
        tie = self._site.members[crack.member].tie
        return tie.model_copy(update=own) if own else tie

    def _has_column(self, crack: str) -> bool:
        return crack in self._setup.channels or channel_key(crack) in self._units

    def _calibration(self, crack: str) -> Calibration:
        channel = self._setup.channels.get(crack, PLAIN)
        if crack in self._unlisted:
            return self._unlisted[crack].calibration
        if not isinstance(self._setup, TableSource):
            gauge = Gauge(EARLIEST_NS, 0, 1, channel.initial_width_mm or 0)
            return Calibration(quantity="measured", series=channel_key(crack), gauges=(gauge,))
        return self.reader.calibration(
            crack, self._setup, self._units, self._site.timezone_of(self._setup)
        )

    def _spacings(self, member: str) -> dict[str, Dated]:
        if member not in self._neighbours:
            spacings = neighbour_spacings(
                self._site.placed_cracks(member), list(self._found.values())
            )
            self._neighbours[member] = dict(spacings)
        return self._neighbours[member]

    def _inspected(self, quantity: str, crack: str) -> Dated:
        """What any inspection noted of a crack. For one date, the later file wins."""
        noted: list[tuple[int, int, float]] = []
        for setup, reader in self._inspections:
            name = channel_key(setup.channels.get(crack, PLAIN).column or crack)
            for samples in reader.raw(quantity, name):
                noted += zip(
                    *(c.tolist() for c in (samples.time_ns, samples.file_id, samples.values)),
                    strict=True,
                )
        return list({time_ns: value for time_ns, _, value in sorted(noted)}.items())

    @cached_property
    def _sources(self) -> dict[str, Source]:
        return structures.all_sources(self._session, self._source.structure_id)

    @cached_property
    def _inspections(self) -> list[tuple[TableSource, SourceReader]]:
        return [
            (setup, SourceReader(self._session, self._sources[name].id))
            for name, setup in self._site.sources.items()
            if isinstance(setup, TableSource)
        ]

    @cached_property
    def _lacks_clock(self) -> bool:
        if self._setup.kind != "dic-field":
            return False
        frames = profiles.all_frames(self._session, self._source.id)
        return not frame_times(frames, self._site, self._source.name)[1]


def _from_strain(tie: Tie, setup: FibreSource) -> FromStrain:
    return FromStrain(
        tie=tie,
        initial_stress_mpa=setup.initial_stress_mpa,
        hardening_modulus_mpa=setup.hardening_modulus_mpa,
    )
