"""The addresses at which others on the network can reach this computer."""

import ipaddress
import re
import socket

import psutil

# Networks of containers, virtual machines and tunnels, which a class is not on.
_VIRTUAL = re.compile(
    r"docker|veth|br-|virbr|vmnet|vmware|virtualbox|vbox|u?tun|tap|wg|tailscale", re.I
)


def own_addresses() -> dict[str, str]:
    """Each IPv4 address, with the name of its network. They are read here, and nothing is sent."""
    working = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = {
        entry.address: name
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in working and entry.family == socket.AF_INET and _is_shared(entry.address)
    }
    return {address: name for address, name in found.items() if not _VIRTUAL.match(name)} or found


def invitation(port: int) -> str:
    found = own_addresses()
    if not found:
        return "This computer is on no network. Join the class's network, then start again."
    named = [f"http://{a}:{port}" + f" (on {name})" * (len(found) > 1) for a, name in found.items()]
    return (
        f"Your class can visit {' or '.join(named)}\n"
        "If they cannot, let Python through this computer's firewall."
    )


def _is_shared(address: str) -> bool:
    parsed = ipaddress.ip_address(address)
    return not (parsed.is_loopback or parsed.is_link_local)
