"""`serve`: the auditors' pages and the JSON API, read-only."""

import ipaddress
import socket
import sys
from collections.abc import Sequence
from contextlib import suppress

import uvicorn

from commands.session import Location, reading
from commands.web.application import application
from commands.web.guard import host_name
from ledger.errors import Refusal


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        raise Refusal(
            f"Cannot listen on {host}, port {port}: {error}", "Check --host, or give another --port."
        ) from error
    # asyncio sets this only on sockets of its own making. Without it, each answer waits for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def announcement(name: str, address: str, port: int) -> str:
    bound = ipaddress.ip_address(address)
    shown = "localhost" if bound.is_unspecified else f"[{bound}]" if bound.version == 6 else bound
    lines = [f"Serving {name} read-only at http://{shown}:{port}/ (Ctrl+C stops it)."]
    if not bound.is_loopback:
        lines.append(
            f"Warning: there is no login and no encryption. Anyone who can reach {address} on port {port} can read "
            "the whole ledger. Give each name or address that they will use with --allow-host."
        )
    return "\n".join(lines)


def serve(ledger: Location, *, port: int = 8000, host: str = "127.0.0.1", allowed_hosts: Sequence[str] = ()) -> None:
    """Serve until interrupted. Only requests for loopback, `host` and `allowed_hosts` are answered."""
    # An empty host would mean every address, which must be asked for by name.
    if unfit := [name for name in (host, *allowed_hosts) if not host_name(name)]:
        raise Refusal(
            f"{unfit[0]!r} is no host name or address", "Give one such as 127.0.0.1, with no scheme or wildcard."
        )
    with reading(ledger) as view:
        name = view.family.store.name
    with listen(host.strip("[]"), port) as listener:
        address, port = listener.getsockname()[:2]
        print(announcement(name, address, port), file=sys.stderr, flush=True)
        app = application(ledger, [host, address, *allowed_hosts])
        config = uvicorn.Config(app, log_level="warning", server_header=False, proxy_headers=False, ws="none")
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
