"""Road distances and times from your own OSRM server."""

import json
import math
import re
import time
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit

from milkrun.errors import Fault, InvalidInput, MilkrunError, invalid
from milkrun.v1.problem_pb2 import Instance, TravelMatrix

__all__ = ["OsrmError", "with_roads"]

_BYTES_PER_CELL = 64  # far more than a reply needs; with the next, it bounds what a wrong server can make us hold
_BYTES_PER_REPLY = 4 * 2**20
_MOST_FAULTS_IN_MESSAGE = 20


class OsrmError(MilkrunError):
    """The OSRM server could not be reached, refused a request, or did not answer as OSRM does."""


class _TooBig(OsrmError):
    pass


@dataclass(frozen=True)
class _Point:
    coordinates: str  # longitude first, as OSRM takes them
    field: str
    name: str


def with_roads(
    instance: Instance,
    url: str | Mapping[str, str],
    *,
    table_size: int = 100,
    timeout: float = 30.0,
    max_snap_km: float = 5.0,
) -> Instance:
    """A copy of `instance` that travels by road, in kilometres and minutes.

    `url` is the server's address, such as "http://localhost:5000", or one address for each vehicle profile ("" is
    that of vehicles without one). `table_size` is the server's --max-table-size; requests shrink if that was too
    hopeful. `timeout` is in seconds for each request. A place more than `max_snap_km` from a road is refused, since
    OSRM would move it onto its map from anywhere on Earth.

    Without matrices a vehicle's `speed` is in km/h. Road times replace that, so the copy has none.
    """
    urls = {"": url} if isinstance(url, str) else dict(url)
    if table_size < 1 or not 0 < timeout < math.inf:
        raise invalid("table_size" if table_size < 1 else "timeout", "must be a finite number above 0")
    for index, vehicle in enumerate(instance.vehicles):
        if vehicle.profile not in urls:
            profile = f'profile "{vehicle.profile}"' if vehicle.profile else "no profile"
            problem = f'vehicle "{vehicle.id}" has {profile}, and no OSRM URL is given for that'
            raise invalid(f"instance.vehicles[{index}].profile", problem)
    servers = {profile: _Server(address, table_size, timeout, max_snap_km) for profile, address in urls.items()}

    result = Instance()
    result.CopyFrom(instance)
    if not instance.matrices:
        for vehicle in result.vehicles:
            vehicle.ClearField("speed")
    del result.matrices[:]
    points = _number_places(result)
    for profile, server in servers.items():
        server.fill(result.matrices.add(profile=profile), points)
    return result


def _number_places(instance: Instance) -> list[_Point]:
    """Sets each matrix_index. Stops at one address share one, which keeps the matrix small."""
    indices: dict[str, int] = {}
    points: list[_Point] = []
    faults = []
    for kind in ("depot", "customer"):
        for position, item in enumerate(getattr(instance, f"{kind}s")):
            at, field, name = item.location, f"instance.{kind}s[{position}].location", f'{kind} "{item.id}"'
            if not (at.HasField("lat") and at.HasField("lng") and abs(at.lat) <= 90 and abs(at.lng) <= 180):
                faults.append(Fault(field, f"{name} needs lat and lng, in degrees, to be found on a road map"))
                continue
            coordinates = f"{at.lng:.6f},{at.lat:.6f}"
            at.matrix_index = indices.setdefault(coordinates, len(indices))
            if len(indices) > len(points):
                points.append(_Point(coordinates, field, name))
    _raise_any(faults)
    return points


def _raise_any(faults: list[Fault]) -> None:
    if faults:
        raise InvalidInput("; ".join(fault.description for fault in faults[:_MOST_FAULTS_IN_MESSAGE]), faults)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Customers' addresses go to the server that was named and to no other."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


class _Server:
    def __init__(self, url: str, table_size: int, timeout: float, max_snap_km: float) -> None:
        if not re.fullmatch(r"https?://[^/?#@\s]+(/[^?#\s]*)?", url) or not url.isascii():
            raise invalid("url", "expected an address such as http://localhost:5000, with no password or query")
        try:
            host = urlsplit(url).hostname or ""
        except ValueError as error:
            raise invalid("url", str(error)) from None
        self._url = url.rstrip("/")
        self._name = f"OSRM at {urlsplit(url).netloc}"
        self._tile = table_size
        self._timeout = timeout
        self._max_snap_km = max_snap_km
        is_local = re.fullmatch(r"localhost|127(\.\d+){3}|::1", host)
        self._opener = urllib.request.build_opener(_NoRedirects, urllib.request.ProxyHandler({} if is_local else None))

    def fill(self, matrix: TravelMatrix, points: list[_Point]) -> None:
        """A band of rows at a time, each band in as many tiles as it takes."""
        done = 0
        while done < len(points):
            rows = range(done, min(done + self._tile, len(points)))
            try:
                tiles = [
                    self._table(points, rows, range(first, min(first + self._tile, len(points))))
                    for first in range(0, len(points), self._tile)
                ]
            except _TooBig:
                if self._tile == 1:
                    raise
                self._tile = max(1, min(self._tile, len(points)) // 2)
                continue
            for row in range(len(rows)):
                for kilometres, minutes in tiles:
                    matrix.distance.extend(kilometres[row])
                    matrix.duration.extend(minutes[row])
            done = rows.stop

    def _table(self, points: list[_Point], rows: range, columns: range) -> tuple[list[list[float]], list[list[float]]]:
        positions = {index: position for position, index in enumerate(sorted({*rows, *columns}))}
        # OSRM wants two coordinates at least, even for a table of one cell.
        coordinates = ";".join([points[index].coordinates for index in positions] * (2 if len(positions) == 1 else 1))
        sources, destinations = (";".join(str(positions[index]) for index in side) for side in (rows, columns))
        query = f"sources={sources}&destinations={destinations}&annotations=distance,duration&generate_hints=false"
        # The server's data decides the profile, whatever name the path has.
        reply = self._get(f"/table/v1/driving/{coordinates}?{query}", len(rows) * len(columns))
        try:
            kilometres = _scaled(reply["distances"], len(rows), len(columns), 1000)
            minutes = _scaled(reply["durations"], len(rows), len(columns), 60)
            snaps = [float(waypoint.get("distance", 0)) / 1000 for waypoint in reply.get("destinations", [])]
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            raise OsrmError(f"{self._name} did not send the distances and durations that were asked for") from error
        _raise_any(
            [
                Fault(
                    points[index].field,
                    f"{points[index].name} is {snap:.1f} km from the nearest road known to {self._name}; "
                    "check lat and lng, and that the server has this region",
                )
                for index, snap in zip(columns, snaps, strict=False)
                if snap > self._max_snap_km
            ]
        )
        for distances, durations in zip(kilometres, minutes, strict=True):
            for column, pair in enumerate(zip(distances, durations, strict=True)):
                if math.inf in pair:
                    distances[column] = durations[column] = math.inf
        return kilometres, minutes

    def _get(self, path: str, cells: int) -> dict[str, Any]:
        try:
            status, body = self._fetch(self._url + path, _BYTES_PER_REPLY + _BYTES_PER_CELL * cells)
        except (OSError, HTTPException, ValueError) as error:
            reason = getattr(error, "reason", error)
            if isinstance(reason, TimeoutError):
                raise OsrmError(f"{self._name} did not answer within {self._timeout:g} s") from error
            raise OsrmError(f"{self._name} cannot be reached: {reason}") from error
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            reply = None
        code = reply.get("code") if isinstance(reply, dict) else None
        if code == "TooBig" or status == 414:  # 414: a proxy in front found the URL too long
            raise _TooBig(f"{self._name} refuses even the smallest table as too big")
        if code is None:
            raise OsrmError(f"{self._name} answered with HTTP status {status}, and not as an OSRM server does")
        if code != "Ok":
            raise OsrmError(
                f"{self._name} refused the request: {code}: {reply.get('message', 'no reason given')}"[:500]
            )
        return dict(reply)

    def _fetch(self, url: str, most_bytes: int) -> tuple[int, bytes]:
        deadline = time.monotonic() + self._timeout
        try:
            response = self._opener.open(url, timeout=self._timeout)
        except HTTPError as refusal:  # OSRM explains a refusal in the body
            response = refusal
        body = bytearray()
        with response:
            while block := response.read1(2**16):
                body += block
                if time.monotonic() > deadline:  # the socket's timeout alone would let a trickle go on for ever
                    raise TimeoutError
                if len(body) > most_bytes:
                    raise OsrmError(f"{self._name} sent far more than a table of this size")
            return response.status, bytes(body)


def _scaled(table: Any, rows: int, columns: int, per_unit: float) -> list[list[float]]:
    """null is no road. Rounding in OSRM can leave a tiny negative between two points on one stretch of road."""
    if len(table) != rows or any(len(row) != columns for row in table):
        raise ValueError("wrong size")
    return [[math.inf if value is None else max(value, 0) / per_unit for value in row] for row in table]
