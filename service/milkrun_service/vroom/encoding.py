"""A VROOM request as an Instance in seconds, with the keys that lead back from its solution."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from milkrun.v1 import problem_pb2 as pb
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.clock.layout import MOST_WINDOWS
from milkrun_service.messages.checks import LARGEST
from milkrun_service.messages.instances import MOST_DIMENSIONS
from milkrun_service.vroom.breaks import MOMENT, add_breaks, find_overruns
from milkrun_service.vroom.errors import check_length
from milkrun_service.vroom.priorities import Stakes, find_stakes
from milkrun_service.vroom.rates import Rates, find_rates, fixed_cost
from milkrun_service.vroom.request import NEVER, Matrix, Place, Request, Task, Vehicle, Window
from milkrun_service.vroom.travel import Travel
from milkrun_service.vroom.work import Crew, Terms, Work, crew_of, find_work

OPEN_START = "anywhere"
"""The depot of vehicles with no start. Every place is no way from it."""
_MOST_STOPS = 2**31 - 1


@dataclass
class Encoding:
    request: SolveRequest
    """The instance is built in place, since to copy it takes several times its size."""
    tasks: dict[str, Task]
    """By customer id, in the request's order."""
    fleets: dict[str, list[Vehicle]]
    """By vehicle id, and then by vehicle number."""
    stakes: Stakes
    scale: float
    """Our money for each unit of VROOM's. It is 1 unless the skip costs would be too large."""
    doubts: list[str]
    """Warnings, where the instance's costs or rules only come near the request's."""

    @property
    def instance(self) -> pb.Instance:
        return self.request.instance

    def take_request(self) -> SolveRequest:
        """Lets go of it, so that its matrices need not stay in memory for the whole solve."""
        request, self.request = self.request, SolveRequest()
        return request


def customer_id(type: str, id: int) -> str:
    """Jobs, pickups and deliveries each have ids of their own."""
    return str(id) if type == "job" else f"{type}-{id}"


def vehicle_id(id: int, seen: Counter[int]) -> str:
    """VROOM's may repeat, so `seen` counts those that came before."""
    seen[id] += 1
    return str(id) if seen[id] == 1 else f"{id}-{seen[id]}"


def encode(request: Request, travel: Travel, *, for_people: bool = False) -> Encoding:
    """`for_people` keeps every vehicle's id, the coordinates and the real distances, which costs the solver time."""
    check_length("vehicles[0].capacity", request.vehicles[0].capacity, MOST_DIMENSIONS)
    work, overruns, doubts = find_work(request, travel), find_overruns(request), []
    if for_people and any(overruns):
        overruns = [0] * len(overruns)  # It would show in every timetable.
        doubts.append("a route that ends by a break's last start takes no such break, whatever its max_load")
    rates = find_rates(request, travel, overruns, for_people)
    doubts += {each.profile: each.doubt for each in reversed(rates) if each.doubt}.values()
    stakes = find_stakes(request, travel, work, rates)
    scale = min(1.0, LARGEST / 2 / max(stakes.worth.max(), *map(fixed_cost, request.vehicles), 1.0))
    builder = _Builder(request, travel, overruns, scale, for_people)
    skip_costs: NDArray[np.float64] = scale * np.maximum(stakes.worth - stakes.price, 0.0)
    for task, its_work, skip_cost in zip(request.tasks, work, skip_costs.tolist(), strict=True):
        builder.add_task(task, its_work, skip_cost)
    for pickup, delivery in request.shipments:
        builder.instance.shipments.add(
            pickup_customer_id=_id(pickup), delivery_customer_id=_id(delivery), load=pickup.pickup
        )
    for vehicle, its_rates, overrun in zip(request.vehicles, rates, overruns, strict=True):
        builder.add_vehicle(vehicle, its_rates, overruns=overrun > 0)
    tasks = {_id(task): task for task in request.tasks}
    builder.request.initial_routes.extend(_initial_routes(builder.fleets))
    return Encoding(builder.request, tasks, builder.fleets, stakes, scale, doubts)


class _Builder:
    def __init__(
        self, request: Request, travel: Travel, overruns: Sequence[int], scale: float, for_people: bool
    ) -> None:
        self.request = SolveRequest(instance=pb.Instance(window_rule=pb.WINDOW_RULE_START_BY))
        self.instance = self.request.instance
        self.fleets: dict[str, list[Vehicle]] = {}
        self._travel, self._scale, self._for_people = travel, scale, for_people
        self._has_open_start = any(vehicle.start is None for vehicle in request.vehicles)
        late = {vehicle: seconds for vehicle, seconds in zip(request.vehicles, overruns, strict=True) if seconds}
        ends = dict.fromkeys(vehicle.end and travel.row(vehicle.end) for vehicle in late)
        # Each end of a vehicle with an overrun gets a twin in the matrices, which takes that much longer to reach.
        self._twins = {row: twin for twin, row in enumerate(ends, len(travel.rows) + self._has_open_start)}
        self._overrun = max((math.ceil(100 * seconds / vehicle.pace) for vehicle, seconds in late.items()), default=0)
        self._exceptions: dict[Crew, list[tuple[pb.Customer, Terms]]] = {}
        self._depots: set[str] = set()
        self._matrices: dict[tuple[str, str], str] = {}
        self._alike: dict[tuple[bytes, Crew | None], pb.Vehicle] = {}
        self._ids = Counter[int]()

    def add_task(self, task: Task, work: Work, skip_cost: float) -> None:
        check_length(f"{task.path}.time_windows", task.windows, MOST_WINDOWS)
        least = min(work.prices)  # The skip cost allows for that much.
        is_job, windows = task.type == "job", list(map(_window, task.windows))
        customer = self.instance.customers.add(
            id=_id(task),
            name=task.description,
            location=self._location(task.place),
            demand=task.delivery if is_job else None,
            pickup=task.pickup if is_job and any(task.pickup) else None,
            setup_time=work.usual.setup,
            service_time=work.usual.service,
            service_cost=self._scale * (work.usual.price - least),
            window=windows[0] if len(windows) == 1 else None,
            windows=windows if len(windows) > 1 else None,
            skills=map(str, sorted(task.skills)),
            skip_cost=skip_cost,
        )
        for crew, terms in work.exceptions.items():
            own = terms._replace(price=self._scale * (terms.price - least))
            self._exceptions.setdefault(crew, []).append((customer, own))

    def add_vehicle(self, vehicle: Vehicle, rates: Rates, overruns: bool) -> None:
        """After the tasks. The search is much quicker with a few types of vehicle than with many that are all alike."""
        message, exceptions = self._vehicle(vehicle, rates), self._exceptions.get(crew_of(vehicle), [])
        add_breaks(message, vehicle)
        if overruns:
            self._lengthen_way_home(message, vehicle)
        else:
            message.end_depot, message.open_end = self._depot(vehicle.end) if vehicle.end else "", not vehicle.end
        id = vehicle_id(vehicle.id, self._ids)
        terms = message.SerializeToString(), crew_of(vehicle) if exceptions else None
        if self._for_people or terms not in self._alike:
            message.id = id
            for customer, (setup, service, price) in exceptions:
                customer.vehicle_terms.add(vehicle_id=id, setup_time=setup, service_time=service, service_cost=price)
            self.instance.vehicles.append(message)
            self._alike[terms], self.fleets[id] = self.instance.vehicles[-1], [vehicle]
        else:
            first = self._alike[terms]
            self.fleets[first.id].append(vehicle)
            first.count = len(self.fleets[first.id])

    def _vehicle(self, vehicle: Vehicle, rates: Rates) -> pb.Vehicle:
        return pb.Vehicle(
            profile=self._matrix(rates),
            start_depot=self._depot(vehicle.start),
            capacity=vehicle.capacity,
            skills=map(str, sorted(vehicle.skills)),
            shift=_window(vehicle.window),
            fixed_cost=self._scale * fixed_cost(vehicle),
            cost_per_distance=self._scale * rates.per_length,
            cost_per_driving_time=self._scale * rates.per_second,
            speed=None if vehicle.pace == 100 else 100 / vehicle.pace,
            max_stops=None if vehicle.max_tasks is None else min(vehicle.max_tasks, _MOST_STOPS),
            max_driving_time=vehicle.max_travel_time,
            max_distance=vehicle.max_distance if rates.measure == "distances" else None,  # Else it is out of reach.
        )

    def _lengthen_way_home(self, message: pb.Vehicle, vehicle: Vehicle) -> None:
        twin = self._twins[vehicle.end and self._travel.row(vehicle.end)]
        message.end_depot = self._add_depot(f"depot-{twin}", pb.Location(matrix_index=twin))
        seconds = self._overrun * vehicle.pace / 100 + MOMENT
        message.shift.latest = vehicle.window.end + seconds
        if vehicle.max_travel_time is not None:
            message.max_driving_time += seconds

    def _depot(self, place: Place | None) -> str:
        if place is None:
            return self._add_depot(OPEN_START, pb.Location(matrix_index=len(self._travel.rows)))
        return self._add_depot(f"depot-{self._travel.row(place)}", self._location(place))

    def _add_depot(self, id: str, location: pb.Location) -> str:
        if id not in self._depots:
            self._depots.add(id)
            self.instance.depots.add(id=id, location=location)
        return id

    def _location(self, place: Place) -> pb.Location:
        location = pb.Location(matrix_index=None if self._travel.estimated else self._travel.row(place))
        if self._for_people and place.coordinates and place.is_on_earth:
            location.lng, location.lat = place.coordinates
        return location

    def _matrix(self, rates: Rates) -> str:
        if self._travel.estimated:
            return rates.profile
        if (key := (rates.profile, rates.measure)) not in self._matrices:
            is_second = any(profile == rates.profile for profile, _ in self._matrices)
            name = f"{rates.profile} by {rates.measure}" if is_second else rates.profile
            matrix = self.instance.matrices.add(profile=self._matrices.setdefault(key, name))
            self._fill(matrix, pb.TravelMatrix.DISTANCE_FIELD_NUMBER, rates.lengths(self._travel))
            if rates.measure != "durations" or self._twins:
                durations = self._travel.profiles[rates.profile].durations
                self._fill(matrix, pb.TravelMatrix.DURATION_FIELD_NUMBER, durations, self._overrun)
        return self._matrices[key]

    def _fill(self, matrix: pb.TravelMatrix, field: int, cells: Matrix, overrun: int = 0) -> None:
        """By the wire format, which takes no Python step for each cell."""
        padded = np.pad(cells, (0, self._has_open_start + len(self._twins))).astype("<f8")
        for row, twin in self._twins.items():
            padded[:, twin] = overrun + (0 if row is None else padded[:, row])
            padded[twin, twin] = 0
        packed = padded.tobytes()
        del padded
        matrix.MergeFromString(_varint(field << 3 | 2) + _varint(len(packed)) + packed)


def _initial_routes(fleets: dict[str, list[Vehicle]]) -> list[pb.PlannedRoute]:
    return [
        pb.PlannedRoute(vehicle_id=id, customer_ids=stops)
        for id, fleet in fleets.items()
        for vehicle in fleet
        if (stops := [_id(step.what) for step in vehicle.steps if isinstance(step.what, Task)])
    ]


def _id(task: Task) -> str:
    return customer_id(task.type, task.id)


def _window(window: Window) -> pb.TimeWindow:
    return pb.TimeWindow(earliest=window.start or None, latest=None if window.end == NEVER else window.end)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
