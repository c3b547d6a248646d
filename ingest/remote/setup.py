"""The site-file keys that say how a source's server is reached."""

import re
from typing import Annotated

from pydantic import AfterValidator

from barstress.models.quantities import Between, Strict


def _check_host_key(text: str) -> str:
    if found := re.search(r"SHA256:[A-Za-z0-9+/]{43}(?![A-Za-z0-9+/])", text):
        return found[0]
    raise ValueError('give the fingerprint as `ssh-keygen -l` prints it, starting with "SHA256:"')


def _check_endpoint(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s@?#]+", text):
        raise ValueError('give an address such as "https://s3.example.org", without a password')
    return text


class ServerSetup(Strict):
    """Files are named relative to the site file."""

    timeout_s: Annotated[float, Between(0.1, 3600, "longest wait for an answer, in seconds")] = 30
    # SFTP. Without it, the host must be in ~/.ssh/known_hosts.
    host_key: Annotated[str, AfterValidator(_check_host_key)] | None = None
    key_file: str | None = None
    # FTPS and S3: the certificates to trust, in place of the usual ones.
    ca_file: str | None = None
    # S3 storage other than Amazon's.
    endpoint_url: Annotated[str, AfterValidator(_check_endpoint)] | None = None
