"""Decides which addresses the service may call, so that a URL cannot be used to reach
its own network.
"""

import re
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from app.domain.errors import InvalidError
from app.settings import Settings

Address = IPv4Address | IPv6Address

_HOST = re.compile(r"[\w.:-]+")
_NAT64 = ip_network("64:ff9b::/96")
_SETTING = "DISPATCH_ALLOW_PRIVATE_ADDRESSES"


class ForbiddenAddressError(ValueError):
    """The URL or address may not be called. The message says why."""

    pass


def require_callable(field: str, url: str, settings: Settings) -> None:
    """Refuse a URL that may not be called, as an invalid value of this field."""
    try:
        check_url(url, allow_private=settings.allow_private_addresses)
    except ForbiddenAddressError as error:
        raise InvalidError(field, str(error)) from None


def check_url(text: str, *, allow_private: bool) -> None:
    """Refuse what can be told from the URL alone. A name is checked each time it is called."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode()
    except (httpx.InvalidURL, ValueError):
        raise ForbiddenAddressError("The URL is malformed.") from None
    has_host = _HOST.fullmatch(host) and 0 < (url.port or 80) < 2**16
    if url.scheme not in ("http", "https") or not has_host:
        raise ForbiddenAddressError("The URL must start with https:// and name a host.")
    if url.userinfo:
        raise ForbiddenAddressError("The URL must not hold a user name or password.")
    if literal := _literal(host):
        check_address(literal, allow_private=allow_private)
    if url.scheme == "http" and not allow_private:
        raise ForbiddenAddressError(f"The URL must use https, unless {_SETTING} is true.")


def check_address(address: Address, *, allow_private: bool) -> None:
    """Refuse link-local and multicast addresses always, and private ones unless they
    are allowed.
    """
    address = _unwrapped(address)
    # Cloud machines serve their credentials on a link-local address.
    if address.is_link_local or address.is_multicast or address.is_unspecified:
        raise ForbiddenAddressError(f"{address} is an address that is never called.")
    is_public = address.is_global and not getattr(address, "is_site_local", False)
    if not is_public and not allow_private:
        raise ForbiddenAddressError(
            f"{address} is a private address. Set {_SETTING}=true to allow it."
        )


def resolve(host: str, *, allow_private: bool) -> list[Address]:
    """Look up a host's addresses, and require all to be allowed.

    The caller connects to these, not to the name.
    """
    records = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    addresses = list(dict.fromkeys(ip_address(record[4][0]) for record in records))
    for address in addresses:
        check_address(address, allow_private=allow_private)
    return addresses


def _literal(host: str) -> Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _unwrapped(address: Address) -> Address:
    """Return the IPv4 address that an IPv6 one merely wraps, or else the address itself."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address
