"""Sending one message to one target through Apprise, without ever showing the target's URL."""

import logging
import os
import re
import smtplib
import socket
import ssl
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import TypeVar

from barstress.flows.alerts.wording import Message
from barstress.ingest.site.schema import Target

T = TypeVar("T")

# Apprise limits each read from a socket, but not a server that answers drop by drop.
SEND_TIMEOUT_S = 20.0
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_TYPES = {"critical": "failure", "warning": "warning", "test": "info"}
_CAUSES: tuple[tuple[type[BaseException], str], ...] = (
    (smtplib.SMTPAuthenticationError, "The mail server refused the user name or password."),
    (smtplib.SMTPRecipientsRefused, "The mail server refused the recipient."),
    (smtplib.SMTPSenderRefused, "The mail server refused the sender."),
    (smtplib.SMTPDataError, "The mail server refused the message."),
    (ssl.SSLError, "The secure connection failed. Check the port and the certificate."),
    (socket.gaierror, "The host was not found. Check its name."),
    (ConnectionRefusedError, "The connection was refused. Check the host and the port."),
    (TimeoutError, "It did not answer in time."),
    (OSError, "The connection failed."),
)
# These write URLs, tokens and servers' replies into their records.
_TALKATIVE = (
    "apprise",
    "urllib3.connection",
    "urllib3.connectionpool",
    "urllib3.poolmanager",
    "urllib3.response",
    "urllib3.util.retry",
)
_causes: ContextVar[list[str]] = ContextVar("causes")


def target_label(targets: Sequence[Target], target: Target) -> str:
    """Its place among the site file's [[notify]] tables, with its scheme or variable."""
    kind = re.match(r"[a-z0-9]{2,20}(?=://)|\$\{\w+\}", target.url.strip())
    return f"target {targets.index(target) + 1}" + (f" ({kind[0]})" if kind else "")


def send(target: Target, message: Message) -> str | None:
    """None if the target took the message, or else why not, in a sentence without secrets."""
    for name in _VARIABLE.findall(target.url):
        if not os.environ.get(name, "").strip():
            return f"The environment variable {name} is not set."
    url = _VARIABLE.sub(lambda found: os.environ[found[1]].strip(), target.url).strip()
    # Imported here, so that a slow import does not count as a slow target.
    import apprise  # noqa: F401

    sending = in_background(lambda: _send(url, message))
    if not wait([sending], SEND_TIMEOUT_S).done:
        return "It did not answer in time."
    return sending.result()


def in_background(work: Callable[[], T]) -> Future[T]:
    """Unlike an executor's, this thread never keeps the process from ending."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="barstress-delivery", daemon=True).start()
    return future


def _send(url: str, message: Message) -> str | None:
    from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

    causes: list[str] = []
    _causes.set(causes)
    for name in _TALKATIVE:
        logging.getLogger(name).addFilter(_keep_only_the_cause)
    # Without its pictures, which the reader's program would fetch from a third party.
    asset = AppriseAsset(
        app_id="barstress", app_desc="barstress", app_url="", image_url_mask="", image_url_logo=""
    )
    try:
        service = Apprise.instantiate(url, asset=asset)
        if service is None:
            return "Apprise does not understand its URL. Check its form against docs/alerts.md."
        form = service.resolve_format(NotifyFormat.TEXT)
        is_taken = service.notify(
            title=message.heading,
            body=message.body(form.value, service.body_maxlen),
            body_format=form,
            notify_type=NotifyType(_TYPES[message.severity]),
        )
    except Exception as error:
        return _cause_of(error) or f"Apprise failed with {type(error).__name__}."
    return None if is_taken else next(iter(causes), "It did not accept the message.")


def _keep_only_the_cause(record: logging.LogRecord) -> bool:
    """Drop what is logged while sending. Apprise tells why it failed in no other way."""
    causes = _causes.get(None)
    if causes is None:
        return True
    if record.levelno >= logging.WARNING:
        status = re.search(r"error=([1-5]\d\d)\b", record.getMessage())
        cause = f"It answered with status {status[1]}." if status else _cause_of(sys.exception())
        causes.extend([cause] if cause else [])
    return False


def _cause_of(error: BaseException | None) -> str | None:
    chain = list(_chain(error))
    return next((text for kind, text in _CAUSES if any(isinstance(e, kind) for e in chain)), None)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
