"""Where a request with `now` says that the vehicles stand, which its answer does not repeat."""

from collections import Counter
from collections.abc import Iterable

from milkrun.v1.problem_pb2 import Location, PlannedRoute
from milkrun.v1.solution_pb2 import Route


class UnderWay:
    def __init__(self, now: float, routes: Iterable[PlannedRoute]) -> None:
        self.now = now
        self._sent = _numbered(routes)

    @property
    def positions(self) -> list[Location]:
        return [route.state.location for route in self._sent.values() if route.state.HasField("location")]

    def on_the_road(self, route: Route) -> PlannedRoute | None:
        """What was sent for this route's vehicle, unless it is off duty."""
        sent = self._sent.get((route.vehicle_id, route.vehicle_number))
        return sent if sent and sent.state.HasField("location") else None

    def with_stops_of(self, plan: Iterable[PlannedRoute]) -> list[PlannedRoute]:
        """Another plan for the same moment. Answers and run sheets hold no states, so those are the request's."""
        routes = _numbered(plan)
        for key, sent in self._sent.items():
            planned = routes.get(key, PlannedRoute())
            if not planned.HasField("state"):
                routes[key] = route = PlannedRoute.FromString(sent.SerializeToString())
                del route.customer_ids[:], route.reloads[:]
                route.customer_ids.extend(planned.customer_ids)
                route.reloads.extend(planned.reloads)
        return [routes[key] for key in sorted(routes)]


def _numbered(routes: Iterable[PlannedRoute]) -> dict[tuple[str, int], PlannedRoute]:
    """The k-th route of a vehicle id is that of its vehicle number k."""
    counts, numbered = Counter[str](), {}
    for route in routes:
        counts[route.vehicle_id] += 1
        numbered[route.vehicle_id, counts[route.vehicle_id]] = route
    return numbered
