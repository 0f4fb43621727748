"""What a dispatcher is told beside a plan."""

from collections.abc import Sequence

from milkrun.v1.problem_pb2 import Instance
from milkrun.v1.solution_pb2 import Solution
from milkrun_service.files.clock import local_time
from milkrun_service.files.shortfall import describe_shortfall, is_oversized

_LONG_WAIT = 45  # minutes


def remarks_on(instance: Instance, solution: Solution, load_units: Sequence[str], clock_times: bool) -> list[str]:
    shortfall = describe_shortfall(instance, load_units) if solution.unserved else ""
    # The service's note on loads has no units, and counts orders that no fleet of these vehicles could take.
    is_said = bool(shortfall) or (bool(solution.unserved) and any(is_oversized(instance)))
    notes = [note for note in solution.notes if note and not (is_said and "need a load" in note)]
    waits = _describe_waits(instance, solution) if clock_times else ""
    if solution.routes and (local := local_time(solution.routes[0].finish, instance.time_unit)):
        notes.append(f"clock times are in UTC{local:%z}, the zone of the computer that printed them")
    return list(filter(None, [shortfall, *(f"{note[0].upper()}{note[1:]}." for note in notes), waits]))


def _describe_waits(instance: Instance, solution: Solution) -> str:
    unpaid = {vehicle.id for vehicle in instance.vehicles if not vehicle.cost_per_time}
    waits = [
        (wait, f"{route.vehicle_id} #{route.vehicle_number}", stop.customer_id)
        for route in solution.routes
        if route.vehicle_id in unpaid
        for stop in route.stops
        if stop.start - stop.arrival >= _LONG_WAIT
        for resting in [sum(max(0, min(b.end, stop.start) - max(b.start, stop.arrival)) for b in route.breaks)]
        if (wait := stop.start - stop.arrival - resting) >= _LONG_WAIT
    ]
    if not waits:
        return ""
    longest, vehicle, customer = max(waits)
    others = f", the longest of {len(waits)} long waits" if waits[1:] else ""
    return (
        f"Vehicle {vehicle} waits {longest:.0f} minutes at {customer}{others}. Waiting costs nothing in this plan; "
        "--wage, or a cost_per_time in the fleet, makes the planner cut it."
    )
