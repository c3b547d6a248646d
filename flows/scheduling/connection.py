"""This installation's link to a Prefect server."""

from contextlib import AbstractContextManager

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from barstress.models.errors import InputError

FLOW_NAME = "barstress"


def using_server(api_url: str) -> AbstractContextManager[object]:
    """Prefect reads its environment once, and a later run may have another server."""
    return temporary_settings({PREFECT_API_URL: api_url})


def server_answers() -> bool:
    """False while it cannot be reached. An answer that waiting will not mend is refused."""
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        if status in (401, 403):
            raise InputError(
                "The Prefect server refuses the password. Set PREFECT_API_AUTH_STRING to its "
                "user:password."
            ) from None
        if status >= 500:
            return False
    except (httpx.UnsupportedProtocol, httpx.InvalidURL, ValueError):
        pass
    except httpx.TransportError:
        return False
    else:
        return True
    raise InputError(
        "PREFECT_API_URL names no Prefect server. Write it as http://host:4200/api, or leave it "
        "unset for a server of barstress's own."
    )


def finish_reporting() -> None:
    """Task runs and logs are reported in the background, which must end before the server does."""
    EventsWorker.drain_all(timeout=30)
    APILogWorker.drain_all(timeout=30)
