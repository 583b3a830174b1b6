"""Checking addresses without ever quoting them, since a URL often is the secret."""

from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import SplitResult, urlsplit

from ..core.errors import LatentwalkError
from ..core.loopback import is_loopback

if TYPE_CHECKING:
    from urllib.request import OpenerDirector


def split_url(url: str, schemes: Sequence[str], what: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        has_host = bool((parts.hostname or "").encode("idna")) and parts.port != 0
        if parts.scheme in schemes and has_host and url.isprintable() and " " not in url:
            return parts
    except ValueError:
        pass
    forms = " or ".join(f"{scheme}://HOST[:PORT]" for scheme in schemes)
    raise LatentwalkError(f"The {what} URL must begin {forms}, and hold no spaces.")


def direct_opener(host: str) -> "OpenerDirector":
    """Follows no redirect, which would turn a POST into an empty GET, and raises on no status."""
    from urllib import request

    opener = request.OpenerDirector()
    for handler in (request.HTTPHandler(), request.HTTPSHandler()):
        opener.add_handler(handler)
    if not is_loopback(host):
        opener.add_handler(request.ProxyHandler())
    return opener
