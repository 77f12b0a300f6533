"""Opens the client that the server flags describe."""

import os
from argparse import Namespace
from pathlib import Path

from batchline.field_errors import refusal
from batchline_client import Client
from batchline_client.terminal.streams import say
from batchline_files.disk import read_bytes


def connect(args: Namespace, record: Path | None = None) -> Client:
    """Without --server it works on this computer, with the plants in `record`."""
    if args.server is None:
        return Client.local(record, announce=say)
    host, _, port = args.server.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536) or "/" in host:
        raise refusal("--server", f"{args.server!r} is not HOST:PORT, such as localhost:50051")
    from batchline_client import Tls

    tls = args.tls
    if args.tls_ca or args.tls_cert or args.tls_key:
        if args.tls is False:
            raise refusal("--no-tls", "contradicts --tls-ca, --tls-cert and --tls-key")
        tls = Tls(ca=args.tls_ca, certificate=args.tls_cert, key=args.tls_key)
    return Client(args.server, api_key=_api_key(args), tls=tls)


def _api_key(args: Namespace) -> str:
    """Never a flag's value, which anyone on the machine could read in the list of processes."""
    if not args.api_key_file:
        return os.environ.get("BATCHLINE_API_KEY", "").strip()
    key = read_bytes(args.api_key_file, 1).decode("utf-8-sig", "replace").strip()
    if not key:
        raise refusal(args.api_key_file, "holds no API key")
    return key
