"""Who may call: API keys, TLS, and the rule for addresses beyond loopback."""

import hashlib
import re
import ssl
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from batchline_server.errors import RefusalError, StartupError
from batchline_server.settings import Address, Settings

API_KEYS_VARIABLE = "BATCHLINE_SERVER_API_KEYS"
ANYONE = ""  # the one caller of a server without keys
_ENTRY = re.compile(r"(?:(?P<name>[\w.-]{1,64}):\s*)?(?P<key>[!-9;-~]{16,512})", re.ASCII)


class ApiKeys:
    """Knows callers by the digests of their keys, so that a look-up's timing tells nothing."""

    def __init__(self) -> None:
        self._owners: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._owners)

    def add(self, entries: Iterable[str], source: str) -> None:
        before = len(self._owners)
        for number, entry in enumerate(map(str.strip, entries), start=1):
            if not entry or entry.startswith("#"):
                continue
            if not (match := _ENTRY.fullmatch(entry)):
                raise StartupError(
                    f"{source} {number}: expected KEY or NAME:KEY, where a key is 16 to 512 ASCII "
                    "characters with no space or colon"
                )
            digest = _digest(match["key"])
            if digest in self._owners:
                raise StartupError(f"{source} {number}: this key is given twice")
            self._owners[digest] = match["name"] or f"key:{digest[:16]}"
        if len(self._owners) == before:
            raise StartupError(f"{source} 1: expected an API key, but there are none")

    def identify(self, authorization: str) -> str:
        """The name of the key in an `authorization` header."""
        if not self._owners:
            return ANYONE
        scheme, _, key = authorization.partition(" ")
        owner = self._owners.get(_digest(key.strip()))
        if owner is None or scheme.lower() != "bearer":
            message = "send a valid API key in the header `authorization: Bearer KEY`"
            raise RefusalError("KEY_REFUSED", message)
        return owner


@dataclass(frozen=True)
class Tls:
    certificate: bytes
    key: bytes = field(repr=False)
    client_authority: bytes | None
    context: ssl.SSLContext


@dataclass(frozen=True)
class Security:
    keys: ApiKeys
    tls: Tls | None

    @classmethod
    def load(cls, settings: Settings, environment: Mapping[str, str]) -> Self:
        keys, tls = _load_keys(settings, environment), _load_tls(settings)
        if not settings.allow_insecure and not (tls and (keys or tls.client_authority)):
            _require_loopback(settings.listen)
            _require_loopback(settings.http_address)
        return cls(keys, tls)


def _load_keys(settings: Settings, environment: Mapping[str, str]) -> ApiKeys:
    keys = ApiKeys()
    if path := settings.api_keys_file:
        keys.add(_read(path).decode("utf-8-sig", "replace").splitlines(), f"{path}, line")
    # Set but empty is a secret that failed to arrive. That must not open the server to all.
    if API_KEYS_VARIABLE in environment:
        keys.add(environment[API_KEYS_VARIABLE].split(","), f"{API_KEYS_VARIABLE}, entry")
    return keys


def _load_tls(settings: Settings) -> Tls | None:
    certificate, key, authority = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (certificate or key or authority):
        return None
    if not (certificate and key):
        raise StartupError("TLS needs both --tls-cert and --tls-key")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls = Tls(_read(certificate), _read(key), _read(authority) if authority else None, context)
    try:
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        message = f"{certificate} and {key} must be a PEM certificate and its unencrypted key"
        raise StartupError(message) from None
    if authority:
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(authority)
        except ssl.SSLError:
            raise StartupError(f"{authority} holds no PEM certificate") from None
    return tls


def _require_loopback(address: Address) -> None:
    try:
        loopback = address.is_loopback()
    except (OSError, UnicodeError):
        raise StartupError(f"cannot listen on {address}: the host is unknown") from None
    if not loopback:
        raise StartupError(
            f"{address} can be reached from other machines, so it needs both TLS (--tls-cert, "
            "--tls-key) and authentication (--api-keys-file or --tls-client-ca). If something "
            "else provides them, pass --allow-insecure."
        )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise StartupError(f"cannot read {path}: {error.strerror}") from None


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
