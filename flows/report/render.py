"""From a report's content to its HTML."""

from functools import partial
from itertools import chain
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from barstress.flows.assess.flags import BLIND_KINDS, FLAGS
from barstress.flows.report import wording
from barstress.flows.report.content import Content, sees_traffic
from barstress.flows.report.crack_plots import track_plots
from barstress.flows.report.drawing import report_style
from barstress.flows.report.member_plots import fibre_map, fibre_profiles, member_strip
from barstress.flows.settings import VERSION
from barstress.flows.views import check_table
from barstress.ingest.units import to_datetime
from barstress.models.series.conversion import EARLIEST_NS


def render(content: Content) -> str:
    zone = ZoneInfo(content.site.structure.timezone)
    environment = Environment(
        loader=PackageLoader("barstress.flows.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        fixed=wording.fixed,
        amount=wording.count,
        digits=wording.digits,
        life=wording.life,
        duration=wording.duration,
        percent=wording.percent,
        setting=wording.setting,
        settings=wording.settings,
        moment=partial(wording.moment, zone=zone),
        from_ns=lambda time_ns: None if time_ns == EARLIEST_NS else to_datetime(time_ns),
        track_plots=partial(track_plots, zone=zone),
        flatten=lambda lists: list(chain.from_iterable(lists)),
        member_strip=member_strip,
        fibre_profiles=fibre_profiles,
        fibre_map=fibre_map,
    )
    environment.tests["sees_traffic"] = sees_traffic
    environment.globals.update(
        version=VERSION,
        blind_kinds=BLIND_KINDS,
        zone=wording.zone_name(zone),
        flag_words=FLAGS,
        verdict_words=wording.VERDICT_WORDS,
        verdict_colours=wording.VERDICT_COLOURS,
        check_table=check_table,
    )
    with report_style():
        return environment.get_template("report.html").render(vars(content))
