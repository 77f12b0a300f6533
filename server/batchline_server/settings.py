"""Everything an operator can set. Each field is a flag and an environment variable."""

import ipaddress
import math
import re
import socket
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from batchline_plant.limits import PlantLimits
from batchline_solver.engine.limits import Limits

MEBIBYTE = 1 << 20
SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}
LONGEST_DURATION = 36500 * SECONDS_IN["d"]

L = TypeVar("L", Limits, PlantLimits)


def limits_in(kind: type[L], values: Mapping[str, Any]) -> L:
    """Picks one set of limits from values that hold others too."""
    return kind(**{limit.name: values[limit.name] for limit in fields(kind)})


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        host, _, port = text.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise ValueError("must be HOST:PORT, such as 127.0.0.1:50051")
        return cls(host.strip("[]"), int(port))

    def is_loopback(self) -> bool:
        """Whether all that the host resolves to is loopback. Raises OSError if it is unknown."""
        found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


DEFAULT_LISTEN = Address("127.0.0.1", 50051)
DEFAULT_HTTP_PORT = 50080


def duration(text: str) -> float:
    """Seconds, from text such as 90, 1.5m, 12h or 7d."""
    number, unit = (text[:-1], text[-1]) if text[-1:] in SECONDS_IN else (text, "s")
    try:
        seconds = float(number) * SECONDS_IN[unit]
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= LONGEST_DURATION:
        raise ValueError("must be a time above 0 and up to 100 years, such as 30s, 5m, 12h or 7d")
    return seconds


def count(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise ValueError(f"must be a whole number from {least} to {most}")
        return int(text)

    return parse


def switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "0", "false", "no"):
        raise ValueError("must be true or false")
    return text.lower() in ("1", "true", "yes")


def _level(text: str) -> str:
    if text.lower() not in ("info", "warning", "error"):
        raise ValueError("must be info, warning or error")
    return text.lower()


def _origins(text: str) -> frozenset[str]:
    origins = frozenset(origin.strip().lower().removesuffix("/") for origin in text.split(","))
    if not all(re.fullmatch(r"\*|https?://[a-z0-9_.:\[\]-]+", origin) for origin in origins):
        raise ValueError("must be *, or origins like https://erp.example:8443 separated by commas")
    # A browser leaves the usual port out.
    return frozenset(re.sub(r"^(http:.*):80$|^(https:.*):443$", r"\1\2", each) for each in origins)


class Flag(NamedTuple):
    parse: Callable[[str], object]
    metavar: str
    default: str | None  # as an operator would type it
    help: str


@dataclass(frozen=True)
class Settings:
    listen: Annotated[
        Address,
        Flag(
            Address.parse, "HOST:PORT", str(DEFAULT_LISTEN), "where to serve gRPC; port 0 picks one"
        ),
    ]
    http_listen: Annotated[
        Address | None,
        Flag(
            Address.parse,
            "HOST:PORT",
            None,
            "where to serve HTTP/JSON, /metrics and /healthz (default: the same host, on port "
            f"{DEFAULT_HTTP_PORT} beside the default gRPC port and on any free port otherwise)",
        ),
    ]
    worker_only: Annotated[
        bool, Flag(switch, "", "false", "run jobs from --database and take no calls")
    ]

    tls_cert: Annotated[
        Path | None, Flag(Path, "FILE", None, "the server's certificate chain, as PEM")
    ]
    tls_key: Annotated[Path | None, Flag(Path, "FILE", None, "its private key, as PEM")]
    tls_client_ca: Annotated[
        Path | None, Flag(Path, "FILE", None, "demand client certificates signed by this authority")
    ]
    api_keys_file: Annotated[
        Path | None,
        Flag(Path, "FILE", None, "demand one of these API keys: KEY or NAME:KEY on each line"),
    ]
    allow_insecure: Annotated[
        bool,
        Flag(switch, "", "false", "listen beyond loopback without both TLS and authentication"),
    ]
    allowed_origins: Annotated[
        frozenset[str] | None,
        Flag(_origins, "ORIGINS", None, "let pages from these origins call from a browser"),
    ]

    solver_processes: Annotated[
        int, Flag(count(1, 1024), "N", "2", "calls that are solved at once")
    ]
    quick_processes: Annotated[
        int, Flag(count(1, 1024), "N", "2", "processes kept for small, quick calls")
    ]
    converter_processes: Annotated[
        int, Flag(count(1, 1024), "N", "2", "processes for large messages and for documents")
    ]
    report_processes: Annotated[
        int, Flag(count(1, 1024), "N", "1", "processes kept for reports from the floor")
    ]
    plant_processes: Annotated[
        int, Flag(count(1, 1024), "N", "2", "processes for all other calls on plants")
    ]
    job_processes: Annotated[
        int, Flag(count(0, 1024), "N", "1", "jobs and proposals solved at once; 0 runs none here")
    ]
    max_waiting_calls: Annotated[
        int, Flag(count(0), "N", "32", "calls that may wait for a solver process")
    ]
    max_memory_mb: Annotated[
        int, Flag(count(1), "MIB", "4096", "resident memory of one worker process")
    ]
    max_message_mb: Annotated[int, Flag(count(1, 2047), "MIB", "64", "the size of one request")]
    max_entries: Annotated[
        int, Flag(count(1), "N", "5000000", "the entries of all lists in one request")
    ]
    max_held_mb: Annotated[
        int, Flag(count(1), "MIB", "256", "the size of all large requests in hand, together")
    ]
    max_connections: Annotated[int, Flag(count(1), "N", "1024", "connections to each port")]
    max_open_calls: Annotated[int, Flag(count(1), "N", "10000", "calls in hand at once")]
    max_uploads: Annotated[
        int, Flag(count(1), "N", "16", "requests that have been arriving for over a second")
    ]
    max_upload_time: Annotated[
        float, Flag(duration, "TIME", "5m", "how long a request may take to arrive")
    ]
    drain_time: Annotated[
        float, Flag(duration, "TIME", "20s", "how long calls may run on after SIGTERM")
    ]
    compile_on_demand: Annotated[
        bool,
        Flag(
            switch,
            "",
            "false",
            "compile the search, and start some processes, only when needed",
        ),
    ]

    database: Annotated[
        str | None,
        Flag(
            str,
            "FILE|URL",
            None,
            "where jobs and plants are kept: an SQLite file or a postgresql:// URL "
            "(default: ~/.local/state/batchline/jobs-PORT.sqlite)",
        ),
    ]
    max_waiting_jobs: Annotated[int, Flag(count(1), "N", "10000", "queued jobs of one API key")]
    max_job_attempts: Annotated[int, Flag(count(1), "N", "3", "crashes after which a job fails")]
    job_retention: Annotated[
        float, Flag(duration, "TIME", "7d", "how long a job is kept after it ends")
    ]
    takeover_after: Annotated[
        float,
        Flag(duration, "TIME", "20s", "how long a worker may be silent before it loses its jobs"),
    ]

    log_level: Annotated[str, Flag(_level, "LEVEL", "info", "info, warning or error")]
    limits: Limits
    plant_limits: PlantLimits

    @property
    def request_limits(self) -> dict[str, float]:
        """All that one request is held to, by the names that refusals use."""
        own = {"max_message_mb": self.max_message_mb, "max_entries": self.max_entries}
        return asdict(self.limits) | asdict(self.plant_limits) | own

    @property
    def http_address(self) -> Address:
        # A port derived from the gRPC port could be the one that a second server is about to use.
        usual = self.listen.port == DEFAULT_LISTEN.port and not self.worker_only
        return self.http_listen or Address(self.listen.host, DEFAULT_HTTP_PORT if usual else 0)
