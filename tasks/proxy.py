"""Keeps Prefect's calls to a server on this machine away from a proxy, which could not reach it."""

import os
from urllib.request import getproxies, getproxies_environment

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def exempt_loopback() -> None:
    """Add the loopback hosts to NO_PROXY, for this process and its children, if a proxy is set."""
    proxies = getproxies()
    if not proxies.keys() - {"no"}:
        return
    if not getproxies_environment():
        # macOS and Windows drop the system's proxies once any such variable is set.
        os.environ.update({f"{scheme}_proxy": address for scheme, address in proxies.items()})
    for variable in ("no_proxy", "NO_PROXY"):
        listed = os.environ.get(variable) or proxies.get("no", "")
        hosts = [host.strip() for host in listed.split(",") if host.strip()]
        if "*" not in hosts:
            os.environ[variable] = ",".join(dict.fromkeys([*hosts, *LOOPBACK]))
