"""Tells whether a secret would leave this computer. It loads no gRPC."""

from ipaddress import ip_address


def is_this_computer(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
