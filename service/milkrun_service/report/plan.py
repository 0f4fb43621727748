"""A solution joined to its instance, so that each stop and route has its details at hand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

from milkrun.v1.problem_pb2 import Customer, Depot, Instance, Location, TrafficPeriod, Vehicle
from milkrun.v1.solution_pb2 import Route, Solution, Stop, UnservedReason
from milkrun_service.files.day import fleet_size
from milkrun_service.files.itinerary import Itineraries, RoadPaths, Step, fullest_load
from milkrun_service.files.legs import traffic_for

_SAMPLED_LEGS = 500
# No reds, which the page keeps for lateness and for customers left out.
_COLOURS = (
    "#2b6fdb", "#e08a00", "#12957a", "#9455d3", "#17a5c9", "#7a9a1a",
    "#c85aa8", "#96663a", "#5560a8", "#b9a100", "#4caf62", "#647d8f",
)  # fmt: skip
_REASONS = {
    "NO_VEHICLE": "No vehicle available",
    "SKILLS": "Missing skill",
    "CAPACITY": "Too large",
    "NO_ROAD": "No road",
    "TIME_WINDOW": "Window out of reach",
    "SHIFT": "Outside every shift",
    "MAX_DISTANCE": "Too far",
    "MAX_DURATION": "Day too long",
    "MAX_DRIVING_TIME": "Too much driving",
    "BREAK": "No time for a break",
    "RELEASE_TIME": "Goods ready too late",
    "SHIPMENT": "Shipment out of reach",
    "RIDE_TIME": "Too long on board",
    "VEHICLE_FORBIDDEN": "No vehicle allowed",
    "RELATION": "Tied to another stop",
    "DID_NOT_FIT": "Did not fit",
    "CHEAPER_TO_SKIP": "Cheaper to skip",
    "NOT_PLANNED": "Not planned",
}


@dataclass(frozen=True)
class Trip:
    """A vehicle's whole route, reloads and all."""

    label: str
    colour: str
    vehicle: Vehicle
    route: Route
    steps: list[Step]
    road: Sequence[tuple[float, float]]  # empty unless it is drawn along the roads
    slow_periods: Sequence[TrafficPeriod]

    @property
    def visits(self) -> list[Step]:
        return [step for step in self.steps if step.customer]

    @property
    def path(self) -> list[Location]:
        """From the first stop to the last, by way of any reloads."""
        return [step.location for step in self.steps[1:-1] if step.location is not None]

    @property
    def start(self) -> Step:
        """At a depot, or at the `position` of a vehicle on the road."""
        return self.steps[0]

    @property
    def end(self) -> Depot | None:
        """None on an open route."""
        return self.steps[-1].depot

    @property
    def fullest_load(self) -> list[float]:
        return fullest_load(self.steps)

    def shipments(self) -> list[tuple[Step, Step]]:
        """The pickup and the delivery of each that this route has both ends of."""
        visits = {step.stop.customer_id: step for step in self.visits}
        return [(step, visits[to]) for step in visits.values() if (to := step.handover.shipment_to) in visits]

    def loading_lists(self) -> list[tuple[Step, list[Step]]]:
        """Each departure or reload, with the stops whose goods it takes on, the last to be delivered first."""
        lists: list[tuple[Step, list[Step]]] = []
        for step in self.steps:
            if step.kind in ("departure", "reload"):
                lists.append((step, []))
            elif step.customer and any(step.customer.demand):
                lists[-1][1].append(step)
        return [(loading, stops[::-1]) for loading, stops in lists]

    def times(self) -> list[float]:
        return [step.end for step in self.steps]

    @property
    def late_stops(self) -> int:
        return sum(is_late(visit.stop) for visit in self.visits)


@dataclass(frozen=True)
class LeftOut:
    customer: Customer
    reason: str
    detail: str


def is_late(stop: Stop) -> bool:
    """Within the tolerance of hard windows, a stop is on time."""
    return stop.lateness > 1e-6


def slow_periods(instance: Instance, vehicle: Vehicle) -> list[TrafficPeriod]:
    """One with its own times is judged by a sample of the legs."""

    def is_slow(period: TrafficPeriod) -> bool:
        matrix = next((each for each in instance.matrices if each.profile == vehicle.profile), None)
        if not period.duration or not matrix:
            return period.time_factor > 1
        usual = matrix.duration or matrix.distance
        cells = range(0, len(usual), len(usual) // _SAMPLED_LEGS + 1)
        return sum(period.duration[cell] - usual[cell] for cell in cells if math.isfinite(usual[cell])) > 0

    return list(filter(is_slow, traffic_for(instance, vehicle)))


def trips_of(instance: Instance, solution: Solution, itineraries: Itineraries, roads: RoadPaths) -> list[Trip]:
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    rank = {vehicle_id: position for position, vehicle_id in enumerate(vehicles)}
    drawn = zip(solution.routes, roads or repeat(()), strict=False)
    slow = {name: slow_periods(instance, vehicles[name]) for name in {route.vehicle_id for route in solution.routes}}
    trips = []
    for index, (route, road) in enumerate(sorted(drawn, key=lambda r: (rank[r[0].vehicle_id], r[0].vehicle_number))):
        vehicle = vehicles[route.vehicle_id]
        label = f"{vehicle.id} #{route.vehicle_number}" if fleet_size(vehicle) > 1 else vehicle.id
        colour = _COLOURS[index % len(_COLOURS)]
        trips.append(Trip(label, colour, vehicle, route, itineraries.steps(route), road, slow[vehicle.id]))
    return trips


def left_out_of(instance: Instance, solution: Solution) -> list[LeftOut]:
    """Required customers come before those who may be skipped."""
    customers = {customer.id: customer for customer in instance.customers}
    labels = {UnservedReason.Value(f"UNSERVED_REASON_{name}"): label for name, label in _REASONS.items()}
    entries = [
        LeftOut(customers[u.customer_id], labels.get(u.reason, "Not served"), u.detail) for u in solution.unserved
    ]
    return sorted(entries, key=lambda entry: entry.customer.HasField("skip_cost"))
