"""Plans a morning, then plans again at 09:00 with one order cancelled and one added.

The second request says where each van stands and what it has on board, and leaves the past out.
Start `milkrun serve` first, or name a server in MILKRUN_SERVER. The data is synthetic.
"""

from datetime import datetime, timedelta, timezone

import milkrun
from milkrun.v1.solution_pb2 import Route

IZMIR = timezone(timedelta(hours=3))
START, NOW, DUE = (datetime(2026, 5, 4, *time, tzinfo=IZMIR) for time in ((8, 40), (9, 0), (13, 0)))
CRATES = 40
PLACES = {
    "konak": (38.419, 27.129),
    "alsancak": (38.437, 27.143),
    "bayrakli": (38.462, 27.166),
    "bornova": (38.469, 27.217),
    "buca": (38.388, 27.174),
    "gaziemir": (38.321, 27.132),
    "balcova": (38.389, 27.050),
    "karabaglar": (38.374, 27.126),
}


def day(places: dict[str, tuple[float, float]]) -> milkrun.Instance:
    orders = [
        milkrun.customer(name, lat=lat, lng=lng, demand=CRATES, service_time=timedelta(minutes=20), latest=DUE)
        for name, (lat, lng) in places.items()
    ]
    van = milkrun.vehicle(
        "van", count=3, capacity=120, fixed_cost=20, earliest=START, max_trips=2, reload_time=timedelta(minutes=10)
    )
    # Datetimes become Unix seconds.
    return milkrun.instance([milkrun.depot("dairy", lat=38.425, lng=27.180)], orders, [van], time_unit="seconds")


def as_it_stands(route: Route, cancelled: str) -> tuple[milkrun.PlannedRoute, list[str]]:
    """What is left of a van's route, and the stops that are behind it.

    A real backend takes this from its drivers' phones. Here each van has kept to the plan, and is on its first trip.
    """
    names = [stop.customer_id for stop in route.stops]
    if route.departure > NOW.timestamp():
        return milkrun.planned_route("van", [name for name in names if name != cancelled]), []
    # The stop that the driver is making, or driving to, counts as finished at `resume_time`.
    made = 1 + sum(stop.end <= NOW.timestamp() for stop in route.stops[:-1])
    on_board = names[made : route.reloads[0].after_stop if route.reloads else None]
    lat, lng = PLACES[names[made - 1]]
    rest = milkrun.planned_route(
        "van",
        [name for name in names[made:] if name != cancelled],
        pinned_ids=[name for name in on_board if name != cancelled],
        departure=route.departure,
        resume_time=route.stops[made - 1].end,
        # Cancelled goods take up room until the van is back at the dairy.
        state=milkrun.vehicle_state(lat=lat, lng=lng, trips_begun=1, other_load=CRATES * (cancelled in on_board)),
    )
    return rest, names[:made]


def show(title: str, plan: milkrun.Solution) -> None:
    print(f"{title}: cost {plan.cost.total:.2f}")
    for route in plan.routes:
        visits = [(stop.start, stop.customer_id) for stop in route.stops]
        visits += [(reload.start, "(reload)") for reload in route.reloads] + [(route.finish, "(home)")]
        timetable = (f"{name} {datetime.fromtimestamp(start, IZMIR):%H:%M}" for start, name in sorted(visits))
        print(f"  {route.vehicle_id} #{route.vehicle_number}: {', '.join(timetable)}")


def main() -> tuple[milkrun.Solution, milkrun.Solution]:
    with milkrun.Client() as client:
        morning = client.solve(day(PLACES)).solution
        show("Morning", morning)

        stops = [stop for route in morning.routes for stop in route.stops]
        cancelled = max(stops, key=lambda stop: stop.start).customer_id
        print(f"At {NOW:%H:%M}, {cancelled} cancels and karsiyaka orders.")

        # The k-th route is that of van number k. Vans that have none wait at the dairy.
        routes, closed = [], {cancelled}
        for route in sorted(morning.routes, key=lambda route: route.vehicle_number):
            rest, made = as_it_stands(route, cancelled)
            routes.append(rest)
            closed.update(made)
        places = {name: place for name, place in PLACES.items() if name not in closed} | {"karsiyaka": (38.459, 27.115)}
        answer = client.solve(day(places), initial_routes=routes, now=NOW, reassignment_cost=5)
        show("Still to do", answer.solution)
        for violation in answer.violations:
            print(f"Cannot be helped: {violation.detail}")
    return morning, answer.solution


if __name__ == "__main__":
    main()
