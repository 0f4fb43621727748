"""The problems that branch-and-price works on. In each, every valid plan has a counterpart that costs no more."""

from collections.abc import Callable, Iterator
from threading import Event
from typing import NamedTuple

from milkrun_service.engines.bounds.quick.totals import Totals
from milkrun_service.engines.declarations import BRANCH_AND_PRICE
from milkrun_service.engines.exact.branch_and_price.merged_fleet import MergedFleet
from milkrun_service.engines.exact.branch_and_price.parameters import PRICING, SIZE, ProofParameters
from milkrun_service.engines.exact.branch_and_price.trips import FleetLimit, busy_moments, timed_trips
from milkrun_service.engines.exact.branch_and_price.working_time import WorkingDay, working_days
from milkrun_service.engines.incumbent import Incumbent
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.rules.load import stop_amounts, stop_limits


class Relaxation(NamedTuple):
    problem: Problem
    lower: Callable[[Route], Route] = lambda route: route
    """Gives a trip of the incumbent's problem its counterpart."""
    restore: Callable[[Route], Route] = lambda route: route
    """And back, to a route that may not be valid."""
    is_superseded: Callable[[], bool] = lambda: False
    """Whether another relaxation has come to promise more."""
    root_only: bool = False
    by_clock: bool = False
    """Whether pricing leaves loads out, for the kinds of vehicle whose levels can follow the clock."""
    levels_only: bool = False
    """Whether it leaves out, for all kinds, what their levels do not hold of the loads."""
    fewest_routes: float = 0.0
    days: tuple[WorkingDay, ...] = ()
    """For each vehicle, or for none."""
    tracks_time: bool = True
    """Whether labels track those days. If not, only their tangents count."""
    give_up: Callable[[], None] | None = None
    """For a relaxation that is on trial: called if its first exact round needs too many labels."""
    fleet_limits: tuple[FleetLimit, ...] = ()
    hires: frozenset[int] = frozenset()
    """As in `TimedTrips`."""


def fits(customers: int, kinds: int) -> bool:
    return 0 < customers <= SIZE.most_customers and kinds * max(customers + 1, 100) ** 2 <= SIZE.most_arcs


def can_price(problem: Problem) -> bool:
    """Whether there is a relaxation that branch-and-price can hold."""
    if len(problem.customers) > SIZE.most_customers or not BRANCH_AND_PRICE.holds(problem):
        return False
    relaxed = BRANCH_AND_PRICE.relax(problem)
    return fits(len(problem.customers), _kinds(relaxed)) or (
        len(problem.customers) > 0 and fits(*MergedFleet(relaxed).size)
    )


def can_prove(problem: Problem) -> bool:
    """Whether it can hold the problem with nothing relaxed."""
    return BRANCH_AND_PRICE.is_exact(problem) and fits(len(problem.customers), _kinds(problem))


def relaxations(incumbent: Incumbent, parameters: ProofParameters) -> Iterator[Relaxation]:
    """In the order in which to work on them. The choice of each waits until the one before has ended."""
    totals = Totals(BRANCH_AND_PRICE.relax(incumbent.problem))
    if not _kinds(totals.problem):  # relaxing has shown that no vehicle can leave
        return

    def discount_is_exact() -> bool:
        """For the best plan. Large costs that no plan avoids only spoil the scale of the duals."""
        return totals.residual_share < SIZE.worthwhile_discount and totals.is_tight(incumbent)

    def variants(problem: Problem, is_superseded: Callable[[], bool] = lambda: False) -> Iterator[Relaxation]:
        for each in _by_fleet(incumbent, problem, parameters):
            each = each._replace(is_superseded=is_superseded, fewest_routes=totals.fewest_routes)
            for timed in _by_working_time(incumbent, each, parameters):
                by_clock = _has_room_to_spare(incumbent) if parameters.by_clock is None else parameters.by_clock
                quicker = [timed._replace(by_clock=True)] * by_clock
                if len(problem.customers) > parameters.levels_only_size:
                    quicker.append(timed._replace(levels_only=True, root_only=True))
                yield from (variant for variant in (*quicker, timed) if not variant.is_superseded())

    if not discount_is_exact():
        yield from variants(totals.problem, discount_is_exact)
        if not discount_is_exact():
            return
    yield from variants(totals.discounted(totals.residual_share))
    yield from variants(totals.problem)


def _has_room_to_spare(incumbent: Incumbent) -> bool:
    problem, plan = incumbent.problem, incumbent.best_drivable
    amounts = stop_amounts(problem)
    is_full = [
        (amounts[list(trip)].sum(axis=0) > PRICING.full_route * stop_limits(problem.vehicles[route.vehicle])).any()
        for route in (plan.bare_routes() if plan else ())
        for trip in route.trips()
    ]
    return bool(sum(is_full) < PRICING.full_routes * len(is_full))


def _by_fleet(incumbent: Incumbent, problem: Problem, parameters: ProofParameters) -> Iterator[Relaxation]:
    merged, customers, kinds = MergedFleet(problem), len(problem.customers), _kinds(problem)
    fits_whole = fits(customers, kinds)
    is_slow = kinds * customers**2 > parameters.merging_arcs and kinds >= parameters.merging_gain * merged.size[1]
    if (is_slow or not fits_whole) and fits(*merged.size):
        yield Relaxation(merged.problem(), merged.lower, merged.restore, root_only=fits_whole)
    if not fits_whole:
        return
    plan = incumbent.best_drivable
    days = working_days(incumbent.problem, problem, plan)
    if plan and any(vehicle.max_trips > 1 for vehicle in incumbent.problem.vehicles):
        count = next(count for size, count in parameters.trip_moments if customers <= size)
        moments, enough = busy_moments(problem, plan, count), sum(len(route.trips()) for route in plan.bare_routes())
        trips = timed_trips(incumbent.problem, problem, days, moments, enough)
        if fits(customers, _kinds(trips.problem)):
            yield Relaxation(trips.problem, days=trips.days, fleet_limits=trips.limits, hires=trips.hires)
            return
    yield Relaxation(problem, days=days)


def _by_working_time(incumbent: Incumbent, whole: Relaxation, parameters: ProofParameters) -> Iterator[Relaxation]:
    """Labels that track it are many, the more so the longer the routes. Where they are too many, tangents go first."""
    customers, plan = whole.problem.customers, incumbent.best_drivable
    if any(day.matters(customers) for day in whole.days):
        stops = [len(trip) for route in (plan.bare_routes() if plan else ()) for trip in route.trips()]
        if len(customers) * sum(stops) <= parameters.tracking_size * len(stops):
            overran = Event()
            yield whole._replace(give_up=overran.set, is_superseded=lambda: overran.is_set() or whole.is_superseded())
            if not overran.is_set():
                return
        yield whole._replace(tracks_time=False)
    yield whole


def _kinds(problem: Problem) -> int:
    return sum(vehicle.count > 0 for vehicle in problem.vehicles)
