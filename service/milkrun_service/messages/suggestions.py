"""Answers `Suggest`."""

import itertools
from collections import Counter

from milkrun.v1.problem_pb2 import PlannedReload, PlannedRoute
from milkrun.v1.service_pb2 import SuggestRequest, SuggestResponse
from milkrun_service.explain.suggestions import Suggester
from milkrun_service.messages.checks import Faults, Item
from milkrun_service.messages.numbering import vehicle_numbers
from milkrun_service.messages.requests import read_plan
from milkrun_service.model.plan import Route
from milkrun_service.model.problem import Problem
from milkrun_service.model.wording import quoted

_USUAL_LIMIT = 3


def suggest_request(request: SuggestRequest, wire: bytes = b"") -> SuggestResponse:
    faults = Faults()
    item, order = Item(faults, ""), next((c for c in request.instance.customers if c.id == request.customer_id), None)
    if order is None and request.HasField("instance"):
        item.fault(
            "customer_id",
            f"{quoted(request.customer_id)} is an unknown customer" if request.customer_id else "is required",
        )
    windows = [item.window(f"windows[{k}]", window) for k, window in enumerate(request.windows)]
    limit = int(item.amount("limit", request.limit)) or _USUAL_LIMIT
    problem, given = read_plan(faults, request, _without_the_order(request), wire)
    suggester = Suggester(problem, given, problem.customers.ids.index(request.customer_id))
    numbers = vehicle_numbers(problem, suggester.given, suggester.routes, lambda route: True)
    sent, seen = {}, Counter[str]()
    for message in request.routes:
        seen[message.vehicle_id] += 1
        sent[message.vehicle_id, seen[message.vehicle_id]] = message
    response = SuggestResponse()
    for index, window in enumerate(windows or [None]):  # type: ignore[list-item]
        for number, route, start, added_cost in itertools.islice(suggester.within(window), limit):
            suggestion = response.suggestions.add(
                window_index=index, vehicle_number=numbers[number], start=start, added_cost=added_cost
            )
            key = problem.vehicles[route.vehicle].id, numbers[number]
            _write_route(suggestion.route, problem, route, sent.get(key))
    if not response.suggestions:
        _, reason, detail = suggester.why_not(windows[-1] if windows else None)
        response.unserved.customer_id, response.unserved.detail = request.customer_id, detail
        response.unserved.reason = f"UNSERVED_REASON_{reason}"  # type: ignore[assignment]
    return response


def _without_the_order(request: SuggestRequest) -> list[PlannedRoute]:
    """It keeps any pin, since its goods stay where they are."""
    job = {request.customer_id}
    for shipment in request.instance.shipments:
        ends = {shipment.pickup_customer_id, shipment.delivery_customer_id}
        job |= ends if request.customer_id in ends else set()
    routes = list(request.routes)
    for index, route in enumerate(routes):
        if job.isdisjoint(route.customer_ids):
            continue
        is_kept = [id not in job for id in route.customer_ids]
        routes[index] = shorter = PlannedRoute()
        shorter.CopyFrom(route)
        shorter.customer_ids[:] = itertools.compress(route.customer_ids, is_kept)
        shorter.locked_count -= is_kept[: max(0, route.locked_count)].count(False)
        del shorter.reloads[:]
        reloads = {sum(is_kept[: max(0, each.after_stop)]): each.depot_id for each in route.reloads}
        for after_stop, depot_id in reloads.items():
            if (after_stop or route.state.HasField("location")) and after_stop < len(shorter.customer_ids):
                shorter.reloads.add(after_stop=after_stop, depot_id=depot_id)
    return routes


def _write_route(message: PlannedRoute, problem: Problem, route: Route, sent: PlannedRoute | None) -> None:
    if sent is not None:
        message.CopyFrom(sent)
    message.vehicle_id, message.locked_count = problem.vehicles[route.vehicle].id, route.locked_count
    message.customer_ids[:] = [problem.customers.ids[c] for c in route.customers]
    del message.reloads[:]
    message.reloads.extend(PlannedReload(after_stop=stop, depot_id=problem.depots[d].id) for stop, d in route.reloads)
