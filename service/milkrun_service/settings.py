"""Every setting of the server. Each is a flag of `milkrun serve` and a MILKRUN_* variable; the flag wins."""

import argparse
import ipaddress
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

MIB = 1 << 20
LOG_LEVELS = ("debug", "info", "warning", "error")


class SettingsError(Exception):
    """The server cannot start as configured."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _address(text: str) -> Address:
    host, _, port = text.rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if not host or (":" in host and not bracketed) or not port.isdecimal() or int(port) > 65535:
        raise ValueError("HOST:PORT, such as 127.0.0.1:50051 or [::]:50051")
    return Address(host.strip("[]"), int(port))


def _whole(least: int, most: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
            raise ValueError(f"a whole number, {span}")
        return int(text)

    return parse


def _seconds(least: float, most: float = 1_000_000) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
        if not least <= seconds <= most:
            raise ValueError(f"a number of seconds from {least:g} to {most:,}")
        return seconds

    return parse


def _switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ValueError("true or false")
    return text.lower() in ("1", "true", "yes", "on")


def _log_level(text: str) -> str:
    if text.lower() not in LOG_LEVELS:
        raise ValueError(f"one of {', '.join(LOG_LEVELS)}")
    return text.lower()


def _osrm(text: str) -> dict[str, str]:
    """By profile. An address without one is for cars, under the name that each routing engine gives them."""
    addresses: dict[str, str] = {}
    for entry in text.split(","):
        match = re.fullmatch(r"(?:([\w-]+)=)?(https?://[^/?#@\s]+(?:/[^?#\s]*)?)", entry.strip())
        if not match or not entry.isascii():
            raise ValueError("URL or PROFILE=URL, with commas between several, such as http://localhost:5000")
        if match[1]:
            addresses[match[1]] = match[2]
        else:
            addresses = dict.fromkeys(("car", "driving-car", "auto"), match[2]) | addresses
    return addresses


def _origins(text: str) -> frozenset[str]:
    """As browsers send them: in lower case, and without the scheme's own port."""
    origins = [each.strip().lower().removesuffix("/") for each in text.split(",")]
    if not all(re.fullmatch(r"\*|[a-z][a-z\d+.-]*://([\w.-]+|\[[\da-f:]+\])(:\d+)?", each, re.A) for each in origins):
        raise ValueError("origins with no path and commas between, such as https://dispatch.example.com, or *")
    return frozenset(re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", each) for each in origins)


def _setting(default: object, parse: Callable[[str], object], metavar: str, meaning: str) -> Any:
    return field(default=default, metadata={"parse": parse, "metavar": metavar, "meaning": meaning})


@dataclass(frozen=True)
class Settings:
    listen: Address = _setting(Address("127.0.0.1", 50051), _address, "HOST:PORT", "where to serve; port 0 picks one")
    http_listen: Address | None = _setting(None, _address, "HOST:PORT", "also serve JSON over HTTP, VROOM's included")
    http_allow_origin: frozenset[str] | None = _setting(
        None, _origins, "ORIGIN,...", "let browser pages from these origins call the HTTP port"
    )
    health_listen: Address | None = _setting(None, _address, "HOST:PORT", "a plaintext port for gRPC health probes")
    metrics_listen: Address | None = _setting(None, _address, "HOST:PORT", "an HTTP port for Prometheus metrics")

    workers: int | None = _setting(None, _whole(1), "N", "solver processes (default: one for each CPU of the quota)")
    query_workers: int | None = _setting(
        None, _whole(0), "N", "more processes, for calls that answer at once (default: 1 if the memory limit has room)"
    )
    threads: int | None = _setting(None, _whole(1), "N", "the most threads for one solve (default: the CPU quota)")
    queue: int | None = _setting(None, _whole(0), "N", "calls that may wait for a worker (default: 8 for each worker)")
    worker_memory_mib: int | None = _setting(
        None, _whole(512), "MIB", "memory for each worker (default: an equal share of the memory limit, up to 4096)"
    )

    max_customers: int = _setting(100_000, _whole(1), "N", "the most customers, and the most depots, in a request")
    max_vehicles: int = _setting(10_000, _whole(1), "N", "the most entries in a request's list of vehicles")
    max_fleet: int = _setting(1_000_000, _whole(1), "N", "the most that a request's vehicle counts may add up to")
    max_request_mib: int = _setting(256, _whole(1, 2047), "MIB", "the largest request")
    max_time_limit: float = _setting(3600.0, _seconds(0.001), "SECONDS", "the longest time limit")

    grace_period: float = _setting(20.0, _seconds(0), "SECONDS", "how long solves may run on after SIGTERM")
    max_connection_age: float = _setting(
        120.0, _seconds(1), "SECONDS", "when clients are asked to reconnect, and so find new replicas"
    )

    tls_cert: Path | None = _setting(None, Path, "FILE", "the server's certificate chain, as PEM")
    tls_key: Path | None = _setting(None, Path, "FILE", "its private key, as PEM")
    tls_client_ca: Path | None = _setting(None, Path, "FILE", "require client certificates signed by these CAs")
    token_file: Path | None = _setting(None, Path, "FILE", "require one of these bearer tokens, one a line")
    allow_unauthenticated: bool = _setting(
        False, _switch, "", "listen beyond loopback with neither tokens nor client certificates"
    )

    osrm: dict[str, str] | None = _setting(
        None, _osrm, "[PROFILE=]URL,...", "your OSRM servers, for VROOM requests that need roads"
    )
    osrm_connections: int = _setting(4, _whole(1, 32), "N", "how many tables one call fetches from OSRM at once")
    osrm_table_size: int = _setting(100, _whole(1, 1000), "N", "the side of each table; OSRM's --max-table-size")
    log_level: str = _setting("info", _log_level, "LEVEL", ", ".join(LOG_LEVELS))
    otlp_endpoint: str | None = _setting(None, str, "URL", "send traces to this OpenTelemetry collector, over gRPC")

    def __post_init__(self) -> None:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise SettingsError("--tls-cert and --tls-key go together")
        if self.tls_client_ca and not self.tls_cert:
            raise SettingsError("--tls-client-ca needs --tls-cert and --tls-key")
        if self.osrm and not self.http_listen:
            raise SettingsError("--osrm is for VROOM requests, and so needs --http-listen")
        if self.http_allow_origin and not self.http_listen:
            raise SettingsError("--http-allow-origin needs --http-listen")
        if self.exposed and not (self.token_file or self.tls_client_ca or self.allow_unauthenticated):
            raise SettingsError(
                f"anyone who can reach {self.exposed} could use this server; "
                "set --token-file or --tls-client-ca, or accept that with --allow-unauthenticated"
            )

    @property
    def exposed(self) -> Address | None:
        """An address beyond loopback on which the server takes calls."""
        return next((each for each in (self.listen, self.http_listen) if each and not each.is_loopback), None)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable(name: str) -> str:
    return "MILKRUN_" + name.upper()


class _Join(argparse.Action):
    """A flag that is repeated adds to its list."""

    def __call__(self, _parser: object, namespace: argparse.Namespace, value: Any, _flag: str | None = None) -> None:
        setattr(namespace, self.dest, ",".join(filter(None, [getattr(namespace, self.dest), value])))


def add_flags(parser: argparse.ArgumentParser) -> None:
    for setting in fields(Settings):
        meaning = setting.metadata["meaning"]
        if setting.default is False:
            parser.add_argument(flag(setting.name), action="store_const", const="true", help=meaning)
            continue
        if setting.default is not None:
            meaning += f" (default: {setting.default})"
        action = _Join if setting.metadata["parse"] is _origins else "store"
        parser.add_argument(flag(setting.name), action=action, metavar=setting.metadata["metavar"], help=meaning)


def read_settings(flags: Mapping[str, str | None], environment: Mapping[str, str]) -> Settings:
    """`flags` is keyed by the settings' names. An empty variable counts as unset."""
    values = {each.name: _read(each.name, each.metadata["parse"], flags, environment) for each in fields(Settings)}
    return Settings(**{name: value for name, value in values.items() if value is not None})


def read_switch(name: str, flags: Mapping[str, str | None], environment: Mapping[str, str]) -> bool:
    return bool(_read(name, _switch, flags, environment))


def _read(
    name: str, parse: Callable[[str], Any], flags: Mapping[str, str | None], environment: Mapping[str, str]
) -> Any:
    source, text = flag(name), flags.get(name)
    if text is None:
        source, text = variable(name), environment.get(variable(name)) or None
    try:
        return None if text is None else parse(text.strip())
    except ValueError as expected:
        raise SettingsError(f"{source} is {text!r}, but must be {expected}") from None
