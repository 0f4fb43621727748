"""Plans a morning, then plans again at 09:00 with the stops already made locked, one order cancelled and one added.

Start `milkrun serve` first, or name a server in MILKRUN_SERVER. The data is synthetic, and times are in minutes.
"""

import milkrun

NOW = 9 * 60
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


def day(orders: dict[str, tuple[float, float]]) -> milkrun.Instance:
    return milkrun.instance(
        depots=[milkrun.depot("dairy", lat=38.425, lng=27.180)],
        customers=[
            milkrun.customer(name, lat=lat, lng=lng, demand=40, service_time=15, latest=10 * 60, kind="school")
            for name, (lat, lng) in orders.items()
        ],
        vehicles=[milkrun.vehicle("van", count=3, capacity=200, fixed_cost=20, earliest=8 * 60)],
    )


def locked_at(now: float, plan: milkrun.Solution, cancelled: set[str]) -> list[milkrun.PlannedRoute]:
    """The plan as initial routes, with each stop locked that a driver has made or is driving to."""
    committed = set()
    for route in plan.routes:
        set_off = route.departure
        for stop in route.stops:
            if set_off <= now:
                committed.add(stop.customer_id)
            set_off = stop.end

    routes = milkrun.planned_routes(plan)
    for planned in routes:
        planned.customer_ids[:] = [name for name in planned.customer_ids if name not in cancelled]
        planned.locked_count = sum(name in committed for name in planned.customer_ids)
        planned.resume_time = now
    return routes


def show(title: str, plan: milkrun.Solution) -> None:
    print(f"{title}: cost {plan.cost.total:.2f}")
    for route in plan.routes:
        stops = (f"{stop.customer_id} {stop.start // 60:02.0f}:{stop.start % 60 // 1:02.0f}" for stop in route.stops)
        print(f"  {route.vehicle_id} #{route.vehicle_number}: {', '.join(stops)}")


def main() -> tuple[milkrun.Solution, milkrun.Solution]:
    with milkrun.Client() as client:
        morning = client.solve(day(PLACES)).solution
        show("Morning", morning)

        cancelled = max((stop for route in morning.routes for stop in route.stops), key=lambda stop: stop.start)
        orders = {name: place for name, place in PLACES.items() if name != cancelled.customer_id}
        orders["karsiyaka"] = (38.459, 27.115)
        print(f"At 09:00, {cancelled.customer_id} cancels and karsiyaka orders.")

        changed = day(orders)
        routes = locked_at(NOW, morning, {cancelled.customer_id})
        # Vans still at the dairy cannot leave in the past either, so each gets an empty route with a resume time.
        idle = changed.vehicles[0].count - len(routes)
        routes += [milkrun.PlannedRoute(vehicle_id="van", resume_time=NOW)] * idle

        replanned = client.solve(changed, initial_routes=routes).solution
        show("Replanned", replanned)
    return morning, replanned


if __name__ == "__main__":
    main()
