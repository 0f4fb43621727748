"""Road distances, times and paths from your own OSRM server."""

import logging
import math
from collections.abc import Callable, Mapping

from milkrun.errors import Fault, invalid
from milkrun.osrm._paths import Position, path_through, visits
from milkrun.osrm._places import MOST_KM_TO_A_ROAD, list_places, points_on_roads, snap
from milkrun.osrm._server import TIMEOUT, OsrmError, Server
from milkrun.osrm._tables import fill
from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.solution_pb2 import Solution

__all__ = ["OsrmError", "road_paths", "with_roads"]

_log = logging.getLogger("milkrun")


def _warn(moved: Fault) -> None:
    _log.warning("%s", moved.description)


def with_roads(
    instance: Instance,
    url: str | Mapping[str, str],
    *,
    table_size: int = 100,
    timeout: float = TIMEOUT,
    connections: int = 4,
    max_snap_km: float = MOST_KM_TO_A_ROAD,
    on_moved: Callable[[Fault], None] = _warn,
) -> Instance:
    """A copy of `instance` that travels by road, in kilometres and its `time_unit`, by default minutes.

    `url` is the server's address, such as "http://localhost:5000", or one address for each vehicle profile ("" is
    that of vehicles without one). `table_size` is the server's --max-table-size; requests shrink if that was too
    hopeful. `timeout` is in seconds for each request, and `connections` is how many tables are fetched at once. A
    request that finds the server busy is tried twice more.

    OSRM moves each place onto its main road network, from an island or from anywhere on Earth. A place that moves more
    than `max_snap_km` is refused. One that moves more than 250 m is passed to `on_moved`, which by default logs a
    warning.

    Without matrices a vehicle's `speed` is in km/h. Road times replace that, so the copy has none. The factors of
    `traffic` apply to them.
    """
    if not max_snap_km >= 0:
        raise invalid("max_snap_km", "must be 0 or more")
    if connections < 1:
        raise invalid("connections", "must be 1 or more")
    for index, period in enumerate(instance.traffic):
        if period.duration:
            raise invalid(f"instance.traffic[{index}].duration", "fits the old matrices; use a time_factor with OSRM")
    servers = _servers(instance, url, table_size, timeout, connections)
    places = list_places(instance)
    result = Instance()
    result.CopyFrom(instance)
    if not instance.matrices:
        for vehicle in result.vehicles:
            vehicle.ClearField("speed")
    del result.matrices[:]
    for index, place in enumerate(places):
        for stop in place.stops:
            getattr(result, f"{stop.kind}s")[stop.position].location.matrix_index = index

    for profile, server in servers.items():
        points = points_on_roads(server, places, max_snap_km, on_moved)
        fill(result.matrices.add(profile=profile), server, points, instance.time_unit)
    return result


def road_paths(
    instance: Instance,
    solution: Solution,
    url: str | Mapping[str, str],
    *,
    table_size: int = 100,
    timeout: float = TIMEOUT,
) -> list[list[Position]]:
    """For each of the solution's routes, the line along the roads that `with_roads` measured, as (lng, lat) pairs.

    The other arguments are those of `with_roads`. A leg with no road is a straight line.
    """
    servers = _servers(instance, url, table_size, timeout)
    places = list_places(instance)
    routes = visits(instance, solution, places)
    snaps = {profile: snap(servers[profile], places) for profile in {profile for profile, _ in routes}}
    return [
        path_through(servers[profile], [snaps[profile][index].coordinates for index in indices])
        for profile, indices in routes
    ]


def _servers(
    instance: Instance, url: str | Mapping[str, str], table_size: int, timeout: float, connections: int = 1
) -> dict[str, Server]:
    urls = {"": url} if isinstance(url, str) else dict(url)
    if table_size < 1 or not 0 < timeout < math.inf:
        raise invalid("table_size" if table_size < 1 else "timeout", "must be a finite number above 0")
    for index, vehicle in enumerate(instance.vehicles):
        if vehicle.profile not in urls:
            profile = f'profile "{vehicle.profile}"' if vehicle.profile else "no profile"
            problem = f'vehicle "{vehicle.id}" has {profile}, and no OSRM URL is given for that'
            raise invalid(f"instance.vehicles[{index}].profile", problem)
    return {profile: Server(address, table_size, timeout, connections) for profile, address in urls.items()}
