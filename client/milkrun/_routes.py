"""Routes to send: those of an earlier answer, or what is left of a day under way."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from milkrun._values import Load, Moment, Names, Span, as_load, as_names, as_time
from milkrun.v1.problem_pb2 import Location, PlannedReload, PlannedRoute, RideUnderWay, VehicleState
from milkrun.v1.solution_pb2 import Route, Solution


def vehicle_state(
    *,
    x: float | None = None,
    y: float | None = None,
    lat: float | None = None,
    lng: float | None = None,
    matrix_index: int | None = None,
    other_load: Load = (),
    trips_begun: int = 0,
    earlier_duty: Span = 0,
    out_of_service: bool = False,
    distance: float = 0,
    driving_time: Span = 0,
    work: Span = 0,
    stops: int = 0,
    rides: Mapping[str, Moment] | None = None,
    unload_by: Moment | None = None,
) -> VehicleState:
    """Where a vehicle is when it is ready, and what it has used. With no place, it is off duty at its start depot.

    `rides` says when each pinned customer's goods came on board.
    """
    location = Location(x=x, y=y, lat=lat, lng=lng, matrix_index=matrix_index)
    return VehicleState(
        location=location if location.ListFields() else None,
        other_load=as_load(other_load),
        trips_begun=trips_begun,
        earlier_duty=as_time(earlier_duty),
        out_of_service=out_of_service,
        distance=distance,
        driving_time=as_time(driving_time),
        work=as_time(work),
        stops=stops,
        rides=[RideUnderWay(customer_id=name, since=as_time(since)) for name, since in (rides or {}).items()],
        unload_by=as_time(unload_by),
    )


def planned_route(
    vehicle_id: str,
    customer_ids: Names = (),
    *,
    reloads: Iterable[PlannedReload | int] = (),
    locked_count: int = 0,
    pinned_ids: Names = (),
    departure: Moment | None = None,
    resume_time: Moment | None = None,
    breaks_taken: int = 0,
    state: VehicleState | None = None,
) -> PlannedRoute:
    """One vehicle's stops. A number among `reloads` is the `after_stop` of one at its first reload depot."""
    return PlannedRoute(
        vehicle_id=vehicle_id,
        customer_ids=as_names(customer_ids),
        reloads=[each if isinstance(each, PlannedReload) else PlannedReload(after_stop=each) for each in reloads],
        locked_count=locked_count,
        pinned_ids=as_names(pinned_ids),
        departure=as_time(departure),
        resume_time=as_time(resume_time),
        breaks_taken=breaks_taken,
        state=state,
    )


def planned_routes(solution: Solution) -> list[PlannedRoute]:
    """A solution's stops and reloads, as `initial_routes` or as the routes to evaluate.

    Vehicle number k becomes the k-th route of its id, with empty routes in any gaps, so that locks keep its number.
    """
    fleet: dict[str, dict[int, Route]] = defaultdict(dict)
    for route in solution.routes:
        numbered = fleet[route.vehicle_id]
        # A solution written by hand may leave the numbers out.
        number = route.vehicle_number
        if number < 1 or number in numbered:
            number = max(numbered, default=0) + 1
        numbered[number] = route
    return [
        _planned(numbered.get(number, Route(vehicle_id=vehicle_id)))
        for vehicle_id, numbered in fleet.items()
        for number in range(1, max(numbered) + 1)
    ]


def _planned(route: Route) -> PlannedRoute:
    return PlannedRoute(
        vehicle_id=route.vehicle_id,
        customer_ids=[stop.customer_id for stop in route.stops],
        reloads=[PlannedReload(after_stop=each.after_stop, depot_id=each.depot_id) for each in route.reloads],
    )
