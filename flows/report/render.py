"""From a report's content to its HTML."""

from collections.abc import Callable
from functools import cache, partial
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from barstress.flows.admin.history import SERVICE
from barstress.flows.assess.flags import FLAGS
from barstress.flows.report import first_page, wording
from barstress.flows.report.content import Content
from barstress.flows.report.crack_plots import crack_plots
from barstress.flows.report.decisions import CHANGES_PRINTED
from barstress.flows.report.drawing import report_style
from barstress.flows.report.limits import limit_lines
from barstress.flows.report.manifest import manifest
from barstress.flows.report.member_plots import fibre_plots, member_strip
from barstress.flows.settings import VERSION
from barstress.flows.views import check_table
from barstress.flows.views import wording as crack_wording
from barstress.flows.views.doubts import flagged_cracks, sees_traffic
from barstress.flows.views.life import ASSUMPTIONS
from barstress.ingest.units import to_datetime


def render(content: Content, hide: Callable[[str], str] = str) -> bytes:
    """`hide` takes out of paths and messages what the reader must not learn of the server.

    Matplotlib's style is global, so only one thread at a time may call this.
    """
    zone = ZoneInfo(content.site.structure.timezone)
    values = vars(content) | {
        "content": content,
        "hide": hide,
        "zone": wording.zone_name(zone),
        "moment": partial(wording.moment, zone=zone),
        "day": partial(wording.day, zone=zone),
        "crack_plots": partial(crack_plots, zone=zone),
        "manifest": manifest(content, hide),
        "flagged": flagged_cracks(content.rows),
        "limit_lines": limit_lines(content.structure.members),
    }
    with report_style():
        page = _environment().get_template("report.html").render(values)
    return page.encode(errors="backslashreplace")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("barstress.flows.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        fixed=wording.fixed,
        tally=wording.count,
        digits=wording.digits,
        duration=wording.duration,
        percent=wording.percent,
        setting=wording.setting,
        settings=wording.settings,
        css_text=wording.css_text,
        amount=crack_wording.amount,
        growth=crack_wording.growth,
        some_of=crack_wording.some_of,
        years_left=crack_wording.years_left,
        from_ns=to_datetime,
        fit_lines=check_table.fit_lines,
        member_table=check_table.member_table,
        member_strip=member_strip,
        fibre_plots=fibre_plots,
    )
    environment.tests["sees_traffic"] = sees_traffic
    environment.globals.update(
        version=VERSION,
        service=SERVICE,
        flag_words=FLAGS,
        life_assumptions=ASSUMPTIONS,
        changes_printed=CHANGES_PRINTED,
        verdict_words=wording.VERDICT_WORDS,
        verdict_colours=wording.VERDICT_COLOURS,
        check_table=check_table,
        first_page=first_page,
    )
    return environment
