"""A route as its driver lives it: the departure, stops, breaks, reloads and the finish, in their order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import Literal, NamedTuple

from milkrun.v1.problem_pb2 import Customer, Depot, Instance, Location, TimeWindow
from milkrun.v1.solution_pb2 import Route, Stop
from milkrun_service.files.day import windows_of
from milkrun_service.files.legs import drive
from milkrun_service.files.under_way import UnderWay

RoadPaths = Sequence[Sequence[tuple[float, float]]]
"""For each of a solution's routes, its line along the roads as (lng, lat) pairs."""


class Handover(NamedTuple):
    """What changes hands at a stop, with any shipment's load."""

    delivered: Sequence[float] = ()
    collected: Sequence[float] = ()
    shipment_to: str = ""
    shipment_from: str = ""

    @property
    def pairing(self) -> str:
        return f"to {self.shipment_to}" if self.shipment_to else self.shipment_from and f"from {self.shipment_from}"


@dataclass(frozen=True)
class Step:
    kind: Literal["departure", "stop", "break", "reload", "finish"]
    number: int  # a break or a reload bears that of the stop before it
    arrival: float  # for a break, when driving stops
    start: float
    end: float
    on_board: Sequence[float] = ()  # on leaving
    depot: Depot | None = None
    customer: Customer | None = None
    stop: Stop = field(default_factory=Stop)
    handover: Handover = Handover()
    break_id: str = ""
    position: Location | None = None  # of a vehicle that sets off from the road

    @property
    def wait(self) -> float:
        return self.start - self.arrival if self.start > self.arrival else 0.0

    @property
    def location(self) -> Location | None:
        place = self.customer or self.depot
        return place.location if place else self.position

    @property
    def window(self) -> TimeWindow:
        """Of several, the one that the service is in."""
        windows = windows_of(self.customer) if self.customer else [TimeWindow()]
        return next((each for each in reversed(windows) if each.earliest <= self.start + 1e-6), windows[0])

    @property
    def break_name(self) -> str:
        return self.break_id if "break" in self.break_id.lower() else f"{self.break_id} break".strip()


class Itineraries:
    def __init__(self, instance: Instance, under_way: UnderWay | None = None) -> None:
        self._instance = instance
        self._under_way = under_way
        self._customers = {customer.id: customer for customer in instance.customers}
        self._depots = {depot.id: depot for depot in instance.depots}
        self._vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
        self.handovers = _handovers(instance, self._customers)
        self.collects = any(any(each.collected) for each in self.handovers.values())

    def tracks_load(self, routes: Sequence[Route]) -> bool:
        """Whether what is on board is worth showing. Otherwise it only falls, by each delivery."""
        return self.collects or bool(self._under_way) or any(route.reloads for route in routes)

    def steps(self, route: Route) -> list[Step]:
        vehicle = self._vehicles[route.vehicle_id]
        start = self._depots[vehicle.start_depot or self._instance.depots[0].id]
        end = None if vehicle.open_end else self._depots[vehicle.end_depot or start.id]
        loads = self._trip_loads(route)
        between = [*self._stops(route), *self._reloads(route, loads), *_breaks(route)]
        between.sort(key=lambda step: (step.number, step.kind != "stop", step.start, step.end))
        steps = [
            self._from_the_road(route)
            or Step("departure", 0, route.departure, route.departure, route.departure, loads[0], start),
            *between,
            Step("finish", len(route.stops) + 1, route.finish, route.finish, route.finish, depot=end),
        ]
        return list(self._with_waits_for_breaks(route, steps)) if route.breaks else steps

    def path(self, route: Route) -> list[Location]:
        return [step.location for step in self.steps(route) if step.location is not None]

    def _from_the_road(self, route: Route) -> Step | None:
        if not self._under_way or not (sent := self._under_way.on_the_road(route)):
            return None
        ready = max(self._under_way.now, sent.resume_time)
        pinned = (self._customers[name].demand for name in sent.pinned_ids if name in self._customers)
        on_board = _added(sent.state.other_load, *pinned)
        return Step("departure", 0, ready, ready, ready, on_board, position=sent.state.location)

    def _stops(self, route: Route) -> Iterator[Step]:
        for number, stop in enumerate(route.stops, 1):
            customer, handover = self._customers[stop.customer_id], self.handovers[stop.customer_id]
            yield Step("stop", number, stop.arrival, stop.start, stop.end, stop.load, None, customer, stop, handover)

    def _reloads(self, route: Route, loads: Mapping[int, Sequence[float]]) -> Iterator[Step]:
        for each in route.reloads:
            depot = self._depots[each.depot_id]
            yield Step("reload", each.after_stop, each.arrival, each.start, each.end, loads[each.after_stop], depot)

    def _trip_loads(self, route: Route) -> dict[int, list[float]]:
        """What each trip sets out with, by the number of stops before it."""
        demands = [self._customers[stop.customer_id].demand for stop in route.stops]
        cuts = [0, *(reload.after_stop for reload in route.reloads), len(demands)]
        return {first: _added(*demands[first:last]) for first, last in pairwise(cuts)}

    def _with_waits_for_breaks(self, route: Route, steps: list[Step]) -> Iterator[Step]:
        """A leg may be driven before its break can start, and the answer counts that wait nowhere."""
        path, vehicle = (step.location for step in steps if step.location is not None), self._vehicles[route.vehicle_id]
        legs = pairwise(path)
        leg, left, to_drive = None, steps[0].end, 0.0
        for step in steps:
            if step.kind == "break":
                if leg:
                    left, to_drive = drive(self._instance, vehicle, leg, to_drive, left, step.start)
                yield replace(step, arrival=left)
            else:
                yield step
                leg, to_drive = next(legs, None), 1.0
            left = step.end


def _breaks(route: Route) -> Iterator[Step]:
    for each in route.breaks:
        yield Step("break", each.after_stop, each.start, each.start, each.end, break_id=each.break_id)


def _handovers(instance: Instance, customers: Mapping[str, Customer]) -> dict[str, Handover]:
    handovers = {id: Handover(customer.demand, customer.pickup) for id, customer in customers.items()}
    for shipment in instance.shipments:
        sender, receiver = shipment.pickup_customer_id, shipment.delivery_customer_id
        collected = _added(customers[sender].pickup, shipment.load)
        delivered = _added(customers[receiver].demand, shipment.load)
        handovers[sender] = handovers[sender]._replace(collected=collected, shipment_to=receiver)
        handovers[receiver] = handovers[receiver]._replace(delivered=delivered, shipment_from=sender)
    return handovers


def _added(*loads: Sequence[float]) -> list[float]:
    return [sum(amounts) for amounts in zip_longest(*loads, fillvalue=0.0)]


def fullest_load(steps: Sequence[Step]) -> list[float]:
    """The most on board at any moment, in each dimension."""
    return [max(amounts) for amounts in zip_longest(*(step.on_board for step in steps), fillvalue=0.0)]
