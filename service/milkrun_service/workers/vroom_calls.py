"""A call in VROOM's JSON, inside a worker."""

import time
from collections.abc import Mapping
from typing import Any

import orjson

from milkrun.v1.service_pb2 import ENGINE_SEARCH, SolveResponse
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.settings import flag
from milkrun_service.vroom import patience
from milkrun_service.vroom.answer import Answerer
from milkrun_service.vroom.encoding import encode
from milkrun_service.vroom.errors import TooLarge
from milkrun_service.vroom.reading import count_tasks, read_request
from milkrun_service.vroom.request import Request
from milkrun_service.vroom.roads import Roads
from milkrun_service.vroom.travel import load_travel
from milkrun_service.workers.frames import Frame, Kind
from milkrun_service.workers.json_body import parse_body
from milkrun_service.workers.json_calls import check_time_limit
from milkrun_service.workers.solving import Line, run_solve

_MOST_TASKS_PROVED = 20
"""Up to here a proof tends to come at once, and ends the solve early."""


def answer_vroom(frame: Frame, line: Line) -> Frame:
    began, limits = time.monotonic(), frame.note["limits"]
    request = _read(frame, limits)
    roads = Roads(limits["osrm"] or {}, limits["osrm_table_size"], limits["osrm_connections"], line.stop)
    answerer = Answerer(request, load_travel(request, roads, limits["memory"]), roads, began)
    options = {"customers": len(request.tasks), "geometry": request.options.geometry}
    if request.options.plan_mode:
        line.ask_terms(options | {"kind": Kind.QUERY, "counted_from": time.monotonic()})
        return Frame(Kind.DONE, {}, orjson.dumps(answerer.check()))
    return _solve(answerer, options, limits["max_time_limit"], line)


def _read(frame: Frame, limits: Mapping[str, Any]) -> Request:
    document = parse_body(frame)
    vehicles = len(document["vehicles"]) if isinstance(document.get("vehicles"), list) else 0
    counts = ("tasks", count_tasks(document), "max_customers"), ("vehicles", vehicles, "max_vehicles")
    for noun, count, setting in (*counts, ("vehicles", vehicles, "max_fleet")):
        if count > limits[setting]:
            raise TooLarge(f"there are {count:,} {noun}, and this server takes {limits[setting]:,} ({flag(setting)})")
    request = read_request(document)
    check_time_limit("options.l", request.options.limit or 0.0, limits["max_time_limit"])
    return request


def _solve(answerer: Answerer, options: dict[str, Any], longest: float, line: Line) -> Frame:
    request = answerer.request
    encoding = encode(request, answerer.travel)
    message = encoding.take_request()
    if request.options.limit is None:
        message.options.stall_limit.FromNanoseconds(round(1e9 * patience.stall_limit(request)))
    if encoding.doubts and len(request.tasks) > _MOST_TASKS_PROVED:
        message.options.engine = ENGINE_SEARCH  # A bound on estimated costs is not given, so it gets no time.
    job = read_solve_request(message)
    del message
    loaded = answerer.mark_loaded()
    options |= {
        "kind": Kind.SOLVE,
        "counted_from": loaded,
        "time_limit": min(patience.time_to_search(request, loaded - answerer.began), longest),
        "threads": request.options.threads,
        "warm_start": True,  # The server has no empty answer to fall back on, so it must wait for a first plan.
    }

    def write(response: SolveResponse, done: bool) -> bytes:
        return orjson.dumps(answerer.solved(encoding, response, done))

    return run_solve(job, line.ask_terms(options), line, write)
