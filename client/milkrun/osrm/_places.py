"""An instance's distinct places, and where OSRM puts each on its roads."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from milkrun.errors import Fault, InvalidInput
from milkrun.osrm._server import NoSegment, Server
from milkrun.v1.problem_pb2 import Instance

MOST_KM_TO_A_ROAD = 5.0
_NOTEWORTHY_KM = 0.25
"""A stop is often a yard or a drive away from its street. Farther than this, it may be on another."""
_MOST_FAULTS_IN_MESSAGE = 20


class Stop(NamedTuple):
    kind: str
    """Either "depot" or "customer"."""
    position: int
    id: str

    def fault(self, problem: str) -> Fault:
        name = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in self.id)
        return Fault(f"instance.{self.kind}s[{self.position}].location", f'{self.kind} "{name}" {problem}')


class Place(NamedTuple):
    coordinates: str
    stops: list[Stop]


class Snap(NamedTuple):
    """The point on a road that stands for a place."""

    coordinates: str
    moved_km: float


def list_places(instance: Instance) -> list[Place]:
    """Stops at one address share a place, which keeps the matrix small."""
    stops: dict[str, list[Stop]] = defaultdict(list)
    faults = []
    for kind in ("depot", "customer"):
        for position, item in enumerate(getattr(instance, f"{kind}s")):
            at, stop = item.location, Stop(kind, position, item.id)
            if at.HasField("lat") and at.HasField("lng") and abs(at.lat) <= 90 and abs(at.lng) <= 180:
                stops[_coordinates(at.lng, at.lat)].append(stop)
            else:
                faults.append(stop.fault("needs lat and lng, in degrees, to be found on a road map"))
    raise_any(faults)
    return [Place(*each) for each in stops.items()]


def snap(server: Server, places: Sequence[Place]) -> list[Snap]:
    """Where one table of all the places would put each.

    OSRM leaves places on an island only if all those in the request are on it, and otherwise moves them to its main
    network. So every request here shares an anchor. If that moves in some and not in others, it is on an island and
    some place is not, and its point on the main network becomes the anchor.
    """
    if not places:
        return []
    snaps, anchors = _snap_beside(server, places[0], places)
    if len(anchors) > 1:
        mainland = max(anchors, key=lambda anchor: anchor.moved_km)
        snaps, _ = _snap_beside(server, places[0]._replace(coordinates=mainland.coordinates), places)
    return snaps


def points_on_roads(
    server: Server, places: list[Place], most_km: float, on_moved: Callable[[Fault], None]
) -> list[str]:
    """Refuses places that are too far from a road, and tells of those that are rather far."""
    snaps = snap(server, places)
    raise_any(_far_from_roads(server, places, snaps, most_km, "check lat and lng, and the server's map"))
    for moved in _far_from_roads(server, places, snaps, _NOTEWORTHY_KM, "it is planned as if it were on that road"):
        on_moved(moved)
    return [each.coordinates for each in snaps]


def _far_from_roads(server: Server, places: list[Place], snaps: list[Snap], km: float, advice: str) -> list[Fault]:
    return [
        stop.fault(f"is {moved_km:.1f} km from the nearest road in the main network of {server.name}; {advice}")
        for place, (_, moved_km) in zip(places, snaps, strict=True)
        if moved_km > km
        for stop in place.stops
    ]


def raise_any(faults: list[Fault]) -> None:
    if faults:
        raise InvalidInput("; ".join(fault.description for fault in faults[:_MOST_FAULTS_IN_MESSAGE]), faults)


def _snap_beside(server: Server, anchor: Place, places: Sequence[Place]) -> tuple[list[Snap], set[Snap]]:
    """The places' snaps, and all that the anchor was given."""
    snaps: list[Snap] = []
    anchors = set()
    while batch := places[len(snaps) : len(snaps) + server.tile]:
        with server.shrinking(len(batch)):
            first, *others = _snap_together(server, [anchor, *batch])
            anchors.add(first)
            snaps += others
    return snaps, anchors


def _snap_together(server: Server, places: Sequence[Place]) -> list[Snap]:
    """Asks for a table of one row, since the nearest service pays no heed to islands."""
    query = "sources=0&destinations=" + ";".join(map(str, range(1, len(places))))
    try:
        reply = server.get("table", [place.coordinates for place in places], query, len(places))
    except NoSegment as refusal:
        if (index := re.search(r"coordinate (\d+)$", str(refusal))) and int(index[1]) < len(places):
            problem = f"has no road within the search radius of {server.name}; check lat and lng, and the server's map"
            raise_any([stop.fault(problem) for stop in places[int(index[1])].stops])
        raise
    with server.reading("points on roads"):
        return [_read_snap(each) for each, _ in zip(reply["sources"] + reply["destinations"], places, strict=True)]


def _read_snap(waypoint: dict[str, Any]) -> Snap:
    return Snap(_coordinates(*waypoint["location"]), float(waypoint.get("distance", 0)) / 1000)


def _coordinates(lng: float, lat: float) -> str:
    """In OSRM's order, and to its precision."""
    return f"{lng:.6f},{lat:.6f}"
