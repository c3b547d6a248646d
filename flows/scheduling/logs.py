"""One plain line per event on standard error, without secrets."""

import logging
import os
import re
import time
from urllib.parse import unquote

from barstress.models.errors import InputError

_CREDENTIALS = re.compile(r"(?<=://)[^\s/]*@")
_SECRET_NAME = re.compile(r"PASSWORD|SECRET|TOKEN|AUTH_STRING|API_KEY")
# A shorter one would blank out ordinary words and numbers.
_SHORTEST_SECRET = 6


class ServiceError(OSError):
    """A part of the service cannot go on."""

    def __init__(self, message: str) -> None:
        super().__init__(message.rstrip("."))


def redact(text: str) -> str:
    """Blank out the credentials in URLs, and the secrets that the environment holds."""
    secrets = []
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name):
            secrets += [value, value.partition(":")[2]]
        for password in re.findall(r"://[^\s/:]*:([^\s/]+)@", value):
            secrets += [password, unquote(password)]
    for secret in sorted(secrets, key=len, reverse=True):
        # A password that is also a word, as in postgres:postgres, stays within longer words.
        if len(secret) >= _SHORTEST_SECRET:
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return _CREDENTIALS.sub("***@", text)


def describe(error: BaseException) -> str:
    """An error in one line that is fit for a log or an alert."""
    is_plain = isinstance(error, InputError | ServiceError)
    text = str(error) if is_plain else f"{type(error).__name__}: {error}"
    return " ".join(redact(text).split())[:500].rstrip(".:") + "."


class PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        # A file's name must not look like a line of the log, or steer the terminal.
        lines = redact(super().format(record)).split("\n")
        text = "\n    ".join(
            "".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines
        )
        return f"{moment} {record.levelname} {record.name}: {text}"


def start_log() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(PlainFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("barstress").setLevel(logging.INFO)
    logging.captureWarnings(True)
