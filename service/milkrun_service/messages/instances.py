"""Checks an Instance and turns it into a Problem."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.messages.checks import LARGEST, LARGEST_COST, Faults, Item, choices, positions_by_id
from milkrun_service.messages.goods import read_trips, with_shipments
from milkrun_service.messages.places import Places
from milkrun_service.messages.relations import read_relations
from milkrun_service.messages.terms import read_goods, with_terms
from milkrun_service.messages.traffic import read_traffic
from milkrun_service.messages.working_day import closure_columns, read_hours, read_windows, with_certain_setups
from milkrun_service.model.problem import Customers, Depot, Problem, Vehicle
from milkrun_service.model.travel import OPEN_END
from milkrun_service.model.wording import counted, quoted

MOST_DIMENSIONS = 64
_REJECTION_RATES: dict[int, float] = {pb.CUSTOMER_KIND_SCHOOL: 0.4, pb.CUSTOMER_KIND_FAMILY: 0.1}
_DEFAULT_KMH = 30.0
_UNITS_AN_HOUR: dict[int, float] = {pb.TIME_UNIT_SECONDS: 3600.0, pb.TIME_UNIT_HOURS: 1.0}
_UNIX_SECONDS = 1e9
_NO_SKILLS: frozenset[str] = frozenset()


class InstanceReader:
    """Adds the instance's faults to `faults`. `problem` may be called only if there are none."""

    def __init__(self, faults: Faults, instance: pb.Instance, matrices_as_sent: Sequence[memoryview] = ()) -> None:
        self._faults = faults
        whole = Item(faults, "instance")
        self._start_by = whole.choice("window_rule", instance.window_rule, pb.WindowRule) == pb.WINDOW_RULE_START_BY
        self._storage_cost = 1.0
        if instance.HasField("unit_storage_cost"):
            self._storage_cost = whole.amount("unit_storage_cost", instance.unit_storage_cost)
        self.places = Places(faults, instance.matrices, matrices_as_sent)
        self._time_unit = whole.choice("time_unit", instance.time_unit, pb.TimeUnit)
        self.units_an_hour = _UNITS_AN_HOUR.get(self._time_unit, 60.0)
        self._remarks: list[str] = []

        if not instance.depots:
            whole.fault("depots", "must hold at least one depot")
        self.depot_positions = positions_by_id(
            faults, "instance.depots", "depot", [depot.id for depot in instance.depots]
        )
        self._depots = []
        for index, depot in enumerate(instance.depots):
            item = Item(faults, "instance.depots", index, "depot", depot.id)
            self._depots.append(
                Depot(depot.id, self.places.add(item, depot.location), *item.window("window", depot.window))
            )

        customers, vehicles = list(instance.customers), list(instance.vehicles)
        demands, capacities = [each.demand[:] for each in customers], [each.capacity[:] for each in vehicles]
        # The commonest length is taken as meant, so that the odd one out gets the blame.
        others = [each.pickup[:] for each in customers if each.pickup] + [each.load[:] for each in instance.shipments]
        lengths = Counter(len(load) for load in capacities + demands + others if 0 < len(load) <= MOST_DIMENSIONS)
        self.dimensions = max(lengths, key=lengths.__getitem__, default=1)

        ids = tuple(each.id for each in customers)
        self.customer_positions = positions_by_id(faults, "instance.customers", "customer", ids)
        self._customers = with_shipments(
            faults,
            instance.shipments,
            self._read_customers(ids, customers, demands),
            self.customer_positions,
            lambda item, load: self.read_load(item, "load", load, 0.0),
        )
        self.vehicle_positions = positions_by_id(faults, "instance.vehicles", "vehicle", [each.id for each in vehicles])
        self._goods, self._incompatible = read_goods(faults, instance)
        self._customers = with_terms(faults, customers, self._customers, self._goods, self.vehicle_positions)
        self._relations, self._customers = read_relations(faults, instance, self._customers, self.customer_positions)
        self.vehicles = tuple(map(self._read_vehicle, range(len(vehicles)), vehicles, capacities))
        self.traffic = read_traffic(faults, instance, self.places)
        self._check_late_costs(customers)

    def problem(self, starts: Sequence[int] = (), now: float = 0.0) -> Problem:
        """`starts` are the places where vehicles stand."""
        problem = Problem(
            self._customers,
            self.vehicles,
            self.places.travel(),
            depots=tuple(self._depots),
            finish_by=not self._start_by,
            traffic=self.traffic,
            goods=tuple(self._goods),
            incompatible_goods=self._incompatible,
            relations=self._relations,
            remarks=(*self._remarks, *self._unit_remarks(now)),
        )
        return with_certain_setups(problem, starts)

    def _unit_remarks(self, now: float) -> Iterator[str]:
        customers = self._customers
        times = np.concatenate(
            [customers.earliest, customers.due, [now, *(each.shift_start for each in self.vehicles)]]
        )
        if (
            self.places.on_globe
            and not self._time_unit
            and ((times > _UNIX_SECONDS) & (times < 10 * _UNIX_SECONDS)).any()
        ):
            yield (
                "the times look like Unix seconds, and travel from lat and lng is worked out in minutes; "
                "set instance.time_unit to TIME_UNIT_SECONDS"
            )

    def _read_customers(self, ids: tuple[str, ...], messages: list[pb.Customer], loads: list[list[float]]) -> Customers:
        places, demands, terms, skills = [], [], [], []
        closures: dict[int, list[tuple[float, float]]] = {}
        pickup = np.zeros((len(messages), self.dimensions))
        for index, message in enumerate(messages):
            item = Item(self._faults, "instance.customers", index, "customer", ids[index])
            places.append(self.places.add(item, message.location))
            demands.append(self.read_load(item, "demand", loads[index], 0.0))
            service_time = item.amount("service_time", message.service_time)
            windows, lead = read_windows(item, message), 0.0 if self._start_by else service_time
            earliest, due = windows[0][0], windows[-1][1] - lead
            if len(windows) > 1:
                closures[index] = [(closes - lead, reopens) for (_, closes), (reopens, _) in pairwise(windows)]
            if message.pickup:
                pickup[index] = self.read_load(item, "pickup", message.pickup[:], 0.0)
            times = item.amount("setup_time", message.setup_time), item.amount("release_time", message.release_time)
            price, max_lateness = self._lateness(item, message, demands[-1][0])
            skip_cost = item.amount("skip_cost", message.skip_cost) if message.HasField("skip_cost") else math.inf
            terms.append((service_time, earliest, due, price, max_lateness, skip_cost, *times))
            skills.append(frozenset(message.skills[:]) or _NO_SKILLS)
        columns = np.array(terms, dtype=np.float64).reshape(-1, 8).T.copy()
        return Customers(
            ids=ids,
            place=np.array(places, dtype=np.int64),
            demand=np.array(demands, dtype=np.float64).reshape(-1, self.dimensions),
            service_time=columns[0],
            earliest=columns[1],
            due=columns[2],
            late_price=columns[3],
            max_lateness=columns[4],
            skip_cost=columns[5],
            skills=tuple(skills),
            setup_time=columns[6],
            release_time=columns[7],
            pickup=pickup,
            **closure_columns(closures, len(messages)),
        )

    def _lateness(self, item: Item, message: pb.Customer, demand: float) -> tuple[float, float]:
        """Its price, and the most that is allowed."""
        has = message.HasField
        rate = _REJECTION_RATES.get(message.kind)
        if rate is None and message.kind:
            item.choice("kind", message.kind, pb.CustomerKind)
        if has("rejection_rate"):
            rate = item.amount("rejection_rate", message.rejection_rate)
        cap = item.limit("max_lateness", message.max_lateness) if has("max_lateness") else math.inf
        if has("late_cost"):
            return item.amount("late_cost", message.late_cost), cap
        if rate is None:
            return 0.0, 0.0
        price = self._storage_cost * demand * rate
        if price > LARGEST:
            product = f"unit_storage_cost x demand[0] x the rejection rate = {price:g}"
            item.fault("late_cost", f"defaults to {product}, above {LARGEST:g}, the most that the solvers can hold")
            return 0.0, cap
        return price, cap

    def read_load(self, item: Item, field: str, load: list[float], default: float) -> Sequence[float]:
        """A demand, whose default is 0, or a capacity, whose default is no limit."""
        if len(load) == self.dimensions:
            for dimension, amount in enumerate(load):
                if not 0 <= amount <= LARGEST:
                    load[dimension] = (item.limit if default else item.amount)(f"{field}[{dimension}]", amount)
            return load
        if len(load) > MOST_DIMENSIONS:
            item.fault(field, f"has {len(load)} load dimensions, and {MOST_DIMENSIONS} is the most")
        elif load:
            others = f"other demands and capacities have {self.dimensions}"
            item.fault(field, f"has {counted(len(load), 'load dimension')}, but {others}")
        return (default,) * self.dimensions

    def _read_vehicle(self, index: int, message: pb.Vehicle, capacity: list[float]) -> Vehicle:
        item, has = Item(self._faults, "instance.vehicles", index, "vehicle", message.id), message.HasField
        start = self._depot(item, "start_depot", message.start_depot, self._depots[0] if self._depots else Depot("", 0))
        end = self._depot(item, "end_depot", message.end_depot, start)
        shift_start, shift_end = item.window("shift", message.shift)
        profile = self._profile(item, message.profile)
        longest_distance, longest_duration = self.places.longest_trip(profile)
        fuel_price = item.amount("cost_per_distance", message.cost_per_distance) if has("cost_per_distance") else 1.0
        if fuel_price * longest_distance > LARGEST_COST:
            item.fault(
                "cost_per_distance", _too_costly(f"a trip of {longest_distance:g}", fuel_price * longest_distance)
            )
        speed = self._speed(item, message, longest_duration)
        hours = read_hours(item, message, (shift_start, shift_end), self.read_load)
        for field in ("cost_per_time", "cost_per_driving_time"):
            if (cost := hours[field] * longest_duration / speed) > LARGEST_COST:
                item.fault(field, _too_costly(f"a trip of {longest_duration / speed:g}", cost))
        if (message.reload_time or message.reload_depots) and not has("max_trips"):
            field = "reload_time" if message.reload_time else "reload_depots"
            self._remarks.append(
                f"vehicle {message.id} has {field} and no max_trips, so it never reloads; set max_trips above 1"
            )
        return Vehicle(
            id=message.id,
            count=int(item.amount("count", message.count)) if has("count") else 1,
            capacity=tuple(self.read_load(item, "capacity", capacity, math.inf)),
            start=start.place,
            end=OPEN_END if message.open_end else end.place,
            depot_hours=(start.opens, start.closes, end.closes),
            terms_id=message.id if message.id in self._customers.terms_by_vehicle else "",
            cost_per_distance=fuel_price,
            fixed_cost=item.amount("fixed_cost", message.fixed_cost),
            shift_start=shift_start,
            shift_end=shift_end,
            speed=speed,
            profile=profile,
            max_distance=item.limit("max_distance", message.max_distance) if has("max_distance") else math.inf,
            max_stops=float(item.limit("max_stops", message.max_stops)) if has("max_stops") else math.inf,
            skills=frozenset(message.skills[:]),
            **hours,
            **read_trips(item, message, self.depot_positions),
        )

    def _depot(self, item: Item, field: str, id: str, default: Depot) -> Depot:
        if id in self.depot_positions:
            return self._depots[self.depot_positions[id]]
        if id:
            item.fault(field, f"{quoted(id)} is an unknown depot; the instance has {choices(self.depot_positions)}")
        return default

    def _profile(self, item: Item, profile: str) -> int:
        profiles = self.places.profiles
        if profiles is None:
            if profile:
                item.fault("profile", f"{quoted(profile)} is unknown, since the instance has no matrices")
            return 0
        if profile not in profiles:
            item.fault("profile", f"{quoted(profile)} is the profile of no matrix; theirs are {choices(profiles)}")
        return profiles.get(profile, 0)

    def _speed(self, item: Item, message: pb.Vehicle, longest_duration: float) -> float:
        default, per_time_unit = (_DEFAULT_KMH, self.units_an_hour) if self.places.on_globe else (1.0, 1.0)
        if not message.HasField("speed"):
            return default / per_time_unit
        if message.speed <= 0:
            item.fault("speed", f"must be above 0, but is {message.speed:g}")
            return 1.0
        speed = item.between("speed", message.speed, 1 / LARGEST, LARGEST) / per_time_unit
        if speed < 1 and longest_duration / speed > LARGEST:
            time = f"{longest_duration / speed:g}, above {LARGEST:g}, the most that the solvers can hold"
            item.fault("speed", f"is {message.speed:g}, so a trip could take {time}")
            return 1.0
        return speed

    def _check_late_costs(self, messages: list[pb.Customer]) -> None:
        """A price and a time may each be in range while their product is not."""
        customers = self._customers
        if not len(customers) or not self.vehicles:
            return
        set_off = max(
            each.shift_start + self.places.longest_trip(each.profile)[1] / each.speed for each in self.vehicles
        )
        horizon = set_off + (customers.earliest + customers.service_time).max()
        lateness = np.clip(horizon - customers.due, 0.0, customers.max_lateness)
        for c in np.flatnonzero(customers.late_price * lateness > LARGEST_COST).tolist():
            item = Item(self._faults, "instance.customers", c, "customer", messages[c].id)
            item.fault("late_cost", _too_costly(f"being {lateness[c]:g} late", customers.late_price[c] * lateness[c]))


def _too_costly(what: str, cost: float) -> str:
    return f"makes {what} cost {cost:g}, above {LARGEST_COST:g}, the most that the solvers can hold; use larger units"


def read_instance(instance: pb.Instance) -> Problem:
    faults = Faults()
    reader = InstanceReader(faults, instance)
    faults.raise_any()
    return reader.problem()
