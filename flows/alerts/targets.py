"""Sending one message to one recipient through Apprise, without ever showing the target's URL."""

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
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from barstress.flows.alerts.wording import Message
from barstress.flows.workspace import fingerprint
from barstress.ingest.site.schema import Site, Target

T = TypeVar("T")

# Apprise limits each read from a socket, but not a server that answers drop by drop.
SEND_TIMEOUT_S = 30.0
NO_ANSWER = "It did not answer in time."
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_TYPES = {"critical": "failure", "warning": "warning", "test": "info", "cleared": "success"}
# Where Apprise's services keep their recipients.
_RECIPIENT_LISTS = ("targets", "channels", "topics", "rooms")
_CAUSES: tuple[tuple[type[BaseException], str], ...] = (
    (smtplib.SMTPAuthenticationError, "The mail server refused the user name or password."),
    (smtplib.SMTPRecipientsRefused, "The mail server refused the recipient."),
    (smtplib.SMTPSenderRefused, "The mail server refused the sender."),
    (smtplib.SMTPDataError, "The mail server refused the message."),
    (ssl.SSLError, "The secure connection failed. Check the port and the certificate."),
    (socket.gaierror, "The host was not found. Check its name."),
    (ConnectionRefusedError, "The connection was refused. Check the host and the port."),
    (TimeoutError, NO_ANSWER),
    (OSError, "The connection failed."),
)
# These write URLs, tokens and servers' replies into their records.
_TALKATIVE = (
    "apprise",
    "httpx",
    "httpcore.connection",
    "httpcore.http11",
    "httpcore.proxy",
    "urllib3.connection",
    "urllib3.connectionpool",
    "urllib3.poolmanager",
    "urllib3.response",
    "urllib3.util.retry",
)
_causes: ContextVar[list[str]] = ContextVar("causes")


class UnusableError(Exception):
    """A URL cannot be used. The message says why, without secrets."""


class Recipient(NamedTuple):
    """One of the addresses, channels or numbers of a target."""

    # Names it in the database.
    key: str
    # Names it in errors. Empty for a target that has no list of recipients.
    name: str
    # What limits Apprise's service to this recipient.
    attributes: dict[str, Any]


WHOLE_TARGET = Recipient("", "", {})


def targets_by_key(site: Site) -> dict[str, Target]:
    """The key names a target in the database without its secrets.

    A URL that is listed twice counts once, with the lower of its severities.
    """
    targets: dict[str, Target] = {}
    for target in site.notify:
        key = fingerprint(target.url)
        if targets.setdefault(key, target).min_severity == "critical":
            targets[key] = target
    return targets


def wants(target: Target, severity: str) -> bool:
    return severity in ("critical", target.min_severity)


def target_label(targets: Sequence[Target], target: Target) -> str:
    """Its place among the site file's [[notify]] tables, with its scheme or variable."""
    kind = re.match(r"[a-z0-9]{2,20}(?=://)|\$\{\w+\}", target.url.strip())
    return f"target {targets.index(target) + 1}" + (f" ({kind[0]})" if kind else "")


def with_secrets(url: str) -> str:
    for name in _VARIABLE.findall(url):
        if not os.environ.get(name, "").strip():
            raise UnusableError(f"The environment variable {name} is not set.")
    return _VARIABLE.sub(lambda found: os.environ[found[1]].strip(), url).strip()


def recipients_of(target: Target) -> list[Recipient]:
    """Apprise reports one failure for all of a URL's recipients, so each is sent to alone."""
    try:
        with unlogged():
            service = _service(target)
    except Exception:
        # Sending fails in the same way, and says why.
        return [WHOLE_TARGET]
    if _is_mail(service):
        copied = [
            (service.names.get(each, False), each) for each in sorted(service.cc | service.bcc)
        ]
        by_address = {
            address.lower(): (name, address) for name, address in [*service.targets, *copied]
        }
        return [
            Recipient(fingerprint(address), address, {"targets": [to], "cc": set(), "bcc": set()})
            for address, to in by_address.items()
        ] or [WHOLE_TARGET]
    lists = {name: getattr(service, name, None) for name in _RECIPIENT_LISTS}
    filled = [(name, each) for name, each in lists.items() if isinstance(each, list) and each]
    if len(filled) != 1:
        return [WHOLE_TARGET]
    name, listed = filled[0]
    if len(listed) == 1:
        return [WHOLE_TARGET]
    # Such a recipient may be a token, so it is named by its place.
    return [
        Recipient(fingerprint(type(service).__name__, each), f"recipient {place}", {name: [each]})
        for place, each in enumerate(listed, 1)
    ]


def send(
    target: Target, message: Message, recipient: Recipient = WHOLE_TARGET, patience: float = 1
) -> str | None:
    """None if the message was taken, or else why not, in a sentence without secrets."""
    # Imported here, so that a slow import does not count as a slow target.
    import apprise  # noqa: F401

    timeout_s = SEND_TIMEOUT_S * patience
    sending = in_background(lambda: _send(target, message, recipient, timeout_s))
    return sending.result() if wait([sending], timeout_s).done else NO_ANSWER


def failures_in_words(failures: Sequence[tuple[Recipient, str | None]]) -> str | None:
    """Each cause once, with the recipients that it kept a message from."""
    names: dict[str, list[str]] = {}
    for recipient, cause in failures:
        if cause:
            names.setdefault(cause, []).append(recipient.name)
    sentences = [
        f"{cause} Not reached: {', '.join(who)}." if any(who) else cause
        for cause, who in names.items()
    ]
    return " ".join(sentences) or None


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


@contextmanager
def unlogged() -> Iterator[list[str]]:
    """Keeps this thread's libraries out of the log. Gives the causes of the failures they log."""
    for name in _TALKATIVE:
        logging.getLogger(name).addFilter(_keep_only_the_cause)
    causes: list[str] = []
    token = _causes.set(causes)
    try:
        yield causes
    finally:
        _causes.reset(token)


def _service(target: Target) -> Any:
    from apprise import Apprise, AppriseAsset

    # Without its pictures, which the reader's program would fetch from a third party.
    asset = AppriseAsset(
        app_id="barstress", app_desc="barstress", app_url="", image_url_mask="", image_url_logo=""
    )
    service = Apprise.instantiate(with_secrets(target.url), asset=asset)
    if service is None:
        raise UnusableError(
            "Apprise does not understand its URL. Check its form against docs/alerts.md."
        )
    return service


def _is_mail(service: Any) -> bool:
    return type(service).__name__ == "NotifyEmail"


def _send(target: Target, message: Message, recipient: Recipient, timeout_s: float) -> str | None:
    from apprise import NotifyFormat, NotifyType

    try:
        with unlogged() as causes:
            service = _service(target)
            for name, value in recipient.attributes.items():
                setattr(service, name, value.copy())
            # Apprise gives up after 4 s, when a slower server has already taken the message.
            service.socket_read_timeout = max(service.socket_read_timeout, timeout_s)
            if _is_mail(service):
                # For mail, this one limits every step.
                service.socket_connect_timeout = max(service.socket_connect_timeout, timeout_s)
            form = service.resolve_format(NotifyFormat.TEXT)
            is_taken = service.notify(
                title=message.heading,
                body=message.body(form.value, service.body_maxlen),
                body_format=form,
                notify_type=NotifyType(_TYPES[message.severity]),
            )
    except UnusableError as error:
        return str(error)
    except Exception as error:
        return cause_of(error) or f"Apprise failed with {type(error).__name__}."
    refusal = "The mail server refused the address or the message."
    other = refusal if _is_mail(service) else "It did not accept the message."
    return None if is_taken else next(iter(causes), other)


def _keep_only_the_cause(record: logging.LogRecord) -> bool:
    """Drop what is logged while sending. Apprise tells why it failed in no other way."""
    causes = _causes.get(None)
    if causes is None:
        return True
    if record.levelno >= logging.WARNING:
        status = re.search(r"error=([1-5]\d\d)\b", record.getMessage())
        cause = f"It answered with status {status[1]}." if status else cause_of(sys.exception())
        causes.extend([cause] if cause else [])
    return False


def cause_of(error: BaseException | None) -> str | None:
    chain = list(_chain(error))
    return next((text for kind, text in _CAUSES if any(isinstance(e, kind) for e in chain)), None)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
