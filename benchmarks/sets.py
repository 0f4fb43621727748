"""The benchmark sets, built from the public files in a data folder."""

import csv
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import vrplib

from benchmarks import timed_sets, variants
from milkrun.v1 import problem_pb2 as pb
from milkrun_service.files import read_instance, with_paper_fleet

PUBLISHED = {"ortec": "*.txt", "homberger": "*.vrp", "hfvrp": "*.vrp"}
_FURTHER_VRPLIB = ("cvrp", "huge", "tsp", "prizes", "durations", "reloads", "groups", "backhauls")
FURTHER = dict.fromkeys(_FURTHER_VRPLIB, "*.vrp") | {"shipments": "*.txt"}
# Each is another set's days, with rules added.
VARIANTS: dict[str, tuple[str, Callable[[pb.Instance], None]]] = {
    "ortec-paid": ("ortec", variants.pay_time),
    "ortec-breaks": ("ortec", variants.add_lunch),
    "izmir-usual": ("izmir", variants.clear_traffic),
    "milk-25-paid": ("milk-25", variants.add_wages_and_lunch),
    "milk-shift": ("milk-road", variants.add_working_day),
    "milk-rush": ("milk-shift", variants.add_rush_hours),
    "milk-returns": ("milk-road", variants.add_returns),
    "milk-balanced": ("milk-road", variants.balance_work),
    "milk-overfull": ("milk-road", variants.overfill),
    "milk-hired": ("milk-road", variants.hire_vehicles),
    "ortec-overfull": ("ortec", variants.overfill),
    "ortec-hired": ("ortec", variants.hire_vehicles),
}
_MILK = ("milk-10", "milk-25", "milk-50", "milk-100", "milk-1000", "milk-road")
NAMES = ("izmir", *_MILK, "solomon", "traffic", "rides", *PUBLISHED, *FURTHER, *VARIANTS)

# These plans state their costs in tenths or thousandths, to keep them whole.
STATED_SCALES = {"prizes": 10, "reloads": 10, "durations": 1000}


@dataclass(frozen=True)
class Case:
    """One instance of a set, built when it is first used."""

    name: str
    build: Callable[[], pb.Instance]
    best_known: float | None = None
    plan_file: Path | None = None
    reassignment_cost: float | None = None  # set where the work is to re-plan the day after some new orders
    source: Path | None = None  # for a peer that reads the published file itself

    @cached_property
    def instance(self) -> pb.Instance:
        instance = self.build()
        instance.name = self.name
        return instance


def load(data_folder: str | Path, set_name: str) -> list[Case]:
    """The cases of one of NAMES, or of a set that takes a number.

    `generated-N` is N customers and `paired-N` the same as shipments, and `city-N` is a working day with hard windows;
    they need no data. `milk-replan-PRICE` is `milk-road`, to be re-planned with that `reassignment_cost`.
    """
    data = Path(data_folder)
    match set_name.rpartition("-"):
        case "generated", _, number:
            return [generated(int(number))]
        case "city", _, number:
            return [Case(set_name, partial(_city, int(number)))]
        case "paired", _, number:
            return [Case(set_name, partial(_varied, generated(int(number)).build, variants.pair_up))]
        case "milk-replan", _, number:
            return [Case(case.name, case.build, reassignment_cost=float(number)) for case in load(data, "milk-road")]
    if set_name == "traffic":
        return [_traffic(path) for path in _files(data / set_name, "*.vrp.json")]
    if set_name == "rides":
        paths, optima = _files(data / set_name, "*.txt"), _optima(data / "rides/optima.csv")
        return [Case(path.stem, partial(timed_sets.read_rides, path), optima.get(path.stem)) for path in paths]
    if set_name == "izmir":
        return [Case(set_name, partial(read_instance, Path(__file__).parents[1] / "examples/izmir.json"))]
    if pattern := (PUBLISHED | FURTHER).get(set_name):
        return [_published(path, set_name) for path in _files(data / set_name, pattern)]
    if set_name in VARIANTS:
        source, vary = VARIANTS[set_name]
        return [Case(case.name, partial(_varied, case.build, vary)) for case in load(data, source)]

    builders: dict[str, Callable[[], pb.Instance]]
    match set_name:
        case "milk-10":
            builders = {
                f"{path.stem}-{part + 1}": partial(_milk_part, path, 10, 10 * part)
                for path in _files(data / "solomon", "*.txt")
                for part in range(10)
            }
        case "milk-25" | "milk-50" | "milk-100":
            size = int(set_name.removeprefix("milk-"))
            builders = {path.stem: partial(_milk_part, path, size) for path in _files(data / "solomon", "*.txt")}
        case "solomon":
            paths = _files(data / "solomon", "*.txt")
            builders = {path.stem: partial(read_instance, path, rounding="tenths") for path in paths}
        case "milk-1000":
            builders = _milk_days(_files(data / "homberger", "*_10_1.vrp"))
        case "milk-road":
            builders = _milk_days(_files(data / "ortec", "*.txt"))
        case _:
            numbered = "generated-N, paired-N, city-N and milk-replan-PRICE"
            raise ValueError(f"no set {set_name!r}; there are {', '.join(NAMES)}, {numbered}")
    costs = _milk_costs(data, set_name)
    return [Case(name, build, costs.get(name)) for name, build in builders.items()]


def generated(customers: int, seed: int = 0) -> Case:
    """A synthetic day under the milk rules. The area grows with its size, so routes are alike at every size."""
    return Case(f"generated-{customers}-{seed}", partial(_generate, customers, seed))


def _files(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        raise FileNotFoundError(f"{folder} has no {pattern} files; docs/benchmarks.md says where to get them")
    return paths


def _published(path: Path, set_name: str) -> Case:
    plan_file = path.with_suffix(".sol")
    plan = vrplib.read_solution(plan_file)
    cost = _mixed_fleet_cost(path, plan["routes"]) if set_name == "hfvrp" else float(plan["cost"])
    build: Callable[[], pb.Instance] = partial(read_instance, path, rounding="round" if set_name == "tsp" else None)
    if set_name == "shipments":
        # The records put fewest vehicles first, so with many more it would be easy to beat their distance.
        build = partial(_varied, build, partial(variants.limit_fleet, count=sum(map(bool, plan["routes"])) + 1))
    return Case(path.stem, build, cost / STATED_SCALES.get(set_name, 1), plan_file)


def _traffic(path: Path) -> Case:
    name = path.name.removesuffix(".vrp.json")
    plan_file = path.with_name(f"{name}.bks.Duration.json")
    _, cost = timed_sets.read_traffic_plan(plan_file)
    return Case(name, partial(timed_sets.read_traffic, path), cost, plan_file, source=path)


def _varied(build: Callable[[], pb.Instance], vary: Callable[[pb.Instance], None]) -> pb.Instance:
    instance = build()
    vary(instance)
    return instance


def _mixed_fleet_cost(path: Path, routes: Sequence[Sequence[int]]) -> float:
    """These plans state their costs at differing scales. Adding up here keeps the figure independent of Evaluate."""
    raw = vrplib.read_instance(path, compute_edge_weights=False)
    fixed = raw.get("vehicles_fixed_cost", np.zeros(len(routes)))
    total = 0.0
    for vehicle, route in enumerate(routes):
        if route:
            legs = np.diff(raw["node_coord"][[0, *route, 0]], axis=0)
            total += fixed[vehicle] + raw["vehicles_unit_distance_cost"][vehicle] * np.hypot(*legs.T).sum()
    return float(total)


def _milk_costs(data: Path, set_name: str) -> dict[str, float]:
    """The reference costs are optional, as the instances are of use without them."""
    if set_name == "milk-10":
        return _optima(data / "milk10-optima.csv")
    return {
        row["instance"]: float(row["cost"]) for row in _rows(data / "milk-best-found.csv") if row["set"] == set_name
    }


def _optima(path: Path) -> dict[str, float]:
    return {row["instance"]: float(row["optimum"]) for row in _rows(path)}


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines() if path.exists() else []))


def _milk_part(path: Path, size: int, skip: int = 0) -> pb.Instance:
    return with_paper_fleet(read_instance(path), numbers=range(skip + 1, skip + size + 1))


def _milk_days(paths: Sequence[Path]) -> dict[str, Callable[[], pb.Instance]]:
    return {path.stem: partial(read_instance, path, paper_fleet=True) for path in paths}


def _generate(size: int, seed: int) -> pb.Instance:
    random = np.random.default_rng(seed)
    side = 10 * math.sqrt(size)
    towns = random.uniform(0, side, (size // 50 + 1, 2))
    in_town = towns[random.integers(len(towns), size=size)] + random.normal(0, 8, (size, 2))
    points = np.where(random.random((size, 1)) < 0.5, in_town, random.uniform(0, side, (size, 2)))
    opens = np.hypot(*(points - side / 2).T) + random.uniform(0, 480, size)
    closes = opens + random.uniform(60, 240, size)
    customers = [
        pb.Customer(
            id=str(i + 1),
            location=pb.Location(x=x, y=y),
            demand=[int(random.integers(5, 36))],
            service_time=10,
            window=pb.TimeWindow(earliest=opens[i], latest=closes[i]),
        )
        for i, (x, y) in enumerate(points)
    ]
    depot = pb.Depot(id="0", location=pb.Location(x=side / 2, y=side / 2))
    return with_paper_fleet(pb.Instance(depots=[depot], customers=customers))


def _city(size: int) -> pb.Instance:
    """Hard windows, three sizes of vehicle, wages and lunch, in minutes and kilometres."""
    random = np.random.default_rng(0)
    day = pb.Instance(depots=[pb.Depot(id="0", location=pb.Location(x=0, y=0))], window_rule="WINDOW_RULE_START_BY")
    for number, (x, y) in enumerate(random.normal(0, 8, (size, 2)).clip(-25, 25), 1):
        stop = day.customers.add(id=str(number), location=pb.Location(x=x, y=y), service_time=4)
        stop.demand.append(int(random.integers(1, 12)))
        stop.window.earliest = opens = int(random.integers(480, 840))
        stop.window.latest = opens + 120
    for name, capacity, share in (("car", 100, 40), ("van", 250, 80), ("truck", 500, 200)):
        van = day.vehicles.add(id=name, count=1 + size // share, capacity=[capacity], speed=0.6, cost_per_time=0.3)
        van.fixed_cost, van.shift.earliest, van.shift.latest = capacity / 5, 420, 1080
        van.breaks.add(id="lunch", duration=30, window=pb.TimeWindow(earliest=690, latest=810))
    return day
