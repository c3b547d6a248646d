"""A call after each good run, so that another system notices when the calls stop."""

import logging
from concurrent.futures import wait

from barstress.flows.alerts.targets import (
    UnusableError,
    cause_of,
    in_background,
    unlogged,
    with_secrets,
)
from barstress.ingest.site.schema import Site

log = logging.getLogger("barstress.delivery")

TIMEOUT_S = 10.0


def send_heartbeat(site: Site) -> str | None:
    """None if it was taken or none is wanted, or else why not, in a sentence without secrets."""
    url = site.schedule.heartbeat_url
    if url is None:
        return None
    calling = in_background(lambda: _call(url))
    cause = calling.result() if wait([calling], TIMEOUT_S).done else "It did not answer in time."
    if cause is None:
        return None
    log.warning("The heartbeat of %s failed. %s", site.structure.id, cause)
    return f"The call to heartbeat_url failed. {cause}"


def _call(template: str) -> str | None:
    import httpx

    try:
        url = with_secrets(template)
        if not url.lower().startswith(("http://", "https://")):
            return "It must start with http:// or https://."
        # Only the status is read, so an endless reply costs nothing.
        with (
            unlogged(),
            httpx.stream("GET", url, timeout=TIMEOUT_S, follow_redirects=True) as reply,
        ):
            return None if reply.is_success else f"It answered with status {reply.status_code}."
    except UnusableError as error:
        return str(error)
    except Exception as error:
        return cause_of(error) or "It could not be called. Check its form."
