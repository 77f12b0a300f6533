"""How to reach a server: channel options, certificates and the API key."""

import ssl
from dataclasses import dataclass
from pathlib import Path

import grpc

from batchline.field_errors import refusal
from batchline_client.remote.hosts import is_this_computer

# An error's list of problems travels as metadata, and the server cuts it short unless told of room.
_ERROR_BYTES = 500_000
ROOM_FOR_ERRORS = ("x-max-error-bytes", str(_ERROR_BYTES))


@dataclass(frozen=True, kw_only=True)
class Tls:
    """Paths of PEM files."""

    ca: str | Path | None = None  # who signed the server's certificate; default: the usual roots
    certificate: str | Path | None = None  # for a server that asks for a client certificate
    key: str | Path | None = None  # the certificate's private key, if it is in another file


def channel_options(address: str) -> list[tuple[str, int]]:
    return [
        # The server decides how large a request may be, and large plants have large answers.
        ("grpc.max_send_message_length", -1),
        ("grpc.max_receive_message_length", -1),
        ("grpc.max_metadata_size", 2 * _ERROR_BYTES),
        ("grpc.absolute_max_metadata_size", 4 * _ERROR_BYTES),
        # A long solve sends nothing for minutes: only pings tell it from a lost server.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
        # Reconnect at the pace of our retries, or they would fail without trying.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1_000),
        ("grpc.enable_http_proxy", int(not _is_local(address))),
    ]


def credentials(tls: Tls | bool | None) -> grpc.ChannelCredentials | None:
    if not isinstance(tls, Tls):
        return grpc.ssl_channel_credentials() if tls else None
    _check_files(tls)
    ca, key, certificate = (
        Path(path).read_bytes() if path else None
        for path in (tls.ca, tls.key or tls.certificate, tls.certificate)
    )
    return grpc.ssl_channel_credentials(ca, key, certificate)


def metadata(
    address: str, api_key: str | None, tls: Tls | bool | None
) -> tuple[tuple[str, str], ...]:
    if not api_key:
        return ()
    if not (api_key.isascii() and api_key.isprintable()):
        raise refusal("API key", "must be one line of printable ASCII")
    if tls is None and not _is_local(address):
        raise refusal(
            "API key",
            f"would travel to {address} unencrypted; turn TLS on (--tls, or tls=True in Python), "
            "or say that you mean it (--no-tls, or tls=False)",
        )
    return (("authorization", f"Bearer {api_key}"),)


def _check_files(tls: Tls) -> None:
    """Given a bad file, gRPC says only that the server is unavailable."""
    if tls.key and not tls.certificate:
        raise refusal(str(tls.key), "a private key needs its certificate too")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if tls.ca:
            context.load_verify_locations(tls.ca)
    except OSError as error:
        raise refusal(str(tls.ca), f"cannot be read as a PEM certificate: {error}") from None
    try:
        if tls.certificate:
            context.load_cert_chain(tls.certificate, tls.key, password="")
    except OSError as error:
        problem = f"cannot be read as a PEM certificate with its unencrypted key: {error}"
        raise refusal(str(tls.certificate), problem) from None


def _is_local(address: str) -> bool:
    return is_this_computer(address.rpartition(":")[0].strip("[]"))
