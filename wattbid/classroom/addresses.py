"""This machine's addresses, and which of them a phone is likeliest to reach."""

import re
import socket
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import psutil

# Adapters that lead to virtual machines, containers or a VPN, and not to the room. Windows calls
# VirtualBox's "Ethernet 2", so its hardware address and its usual network count too.
_VIRTUAL_NAME = re.compile(
    r"virtual|vbox|vmnet|vmware|vethernet|docker|podman|tailscale|zerotier|vpn|wireguard"
    r"|^(br-|bridge|virbr|veth|lx[cd]|u?tun|tap|wg|zt)",
    re.IGNORECASE,
)
_VIRTUAL_HARDWARE = "0a:00:27", "00:50:56:c0"
_VIRTUAL_NETWORK = ip_network("192.168.56.0/24")


class Address(NamedTuple):
    """A server's address, and the name of the adapter or option that it comes from."""

    url: str
    source: str


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def for_phones(host: str, port: int) -> list[Address]:
    """Of a server that listens on `host`, the likeliest first. It is empty on loopback."""
    if not (listening := ip_address(host)).is_unspecified:
        return [] if listening.is_loopback else [Address(url_of(host, port), "--host")]
    states, found = psutil.net_if_stats(), []
    family = socket.AF_INET if listening.version == 4 else socket.AF_INET6
    for adapter, entries in psutil.net_if_addrs().items():
        if adapter not in states or not states[adapter].isup:
            continue
        hardware = (
            e.address.lower().replace("-", ":") for e in entries if e.family == psutil.AF_LINK
        )
        virtual = _VIRTUAL_NAME.search(adapter) or any(
            h.startswith(_VIRTUAL_HARDWARE) for h in hardware
        )
        for own in (ip_address(entry.address) for entry in entries if entry.family == family):
            if not own.is_loopback and not own.is_link_local:
                last = bool(virtual) or own in _VIRTUAL_NETWORK
                found.append((last, Address(url_of(str(own), port), adapter)))
    return [address for _, address in sorted(found, key=lambda pair: pair[0])]


def own_addresses() -> set[str]:
    """Of all adapters, without the zone that an IPv6 address may end in."""
    return {
        entry.address.partition("%")[0]
        for entries in psutil.net_if_addrs().values()
        for entry in entries
        if entry.family in (socket.AF_INET, socket.AF_INET6)
    }


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
