"""A call in protobuf's JSON, inside a worker."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import orjson
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.files.errors import FileError
from milkrun_service.files.protojson import to_message
from milkrun_service.messages.requests import read_solve_request
from milkrun_service.methods import METHODS
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.vroom.errors import invalid
from milkrun_service.workers.frames import Frame, Kind
from milkrun_service.workers.json_body import parse_body
from milkrun_service.workers.limits import limit_of
from milkrun_service.workers.queries import QUERIES
from milkrun_service.workers.screening import screen
from milkrun_service.workers.solving import Line, run_solve

_FILE_FAULT = re.compile(r'body: (?P<field>.*?)(?: \((?P<owner>id ".*?")\))?: (?P<complaint>.*)', re.DOTALL)


def answer_json(request: Frame, line: Line) -> Frame:
    message = _parse(request)
    if request.kind is Kind.QUERY:
        line.ask_terms({"kind": Kind.QUERY, "customers": len(message.instance.customers)})
        return Frame(Kind.DONE, {}, _write(QUERIES[request.note["method"]](message)))
    terms = line.ask_terms(_options(message, request.note["limits"]))
    job = read_solve_request(message)
    del message
    return run_solve(job, terms, line, lambda response, _: _write(response))


def _parse(request: Frame) -> Any:
    document, message = parse_body(request), METHODS[request.note["method"]].request()
    _check_counts(document, message.DESCRIPTOR, "", request.note["limits"])
    try:
        to_message(Path("body"), document, message)
    except FileError as error:
        raise InvalidInput(map(_as_fault, error.faults)) from None
    screen(message, request.note["limits"])
    return message


def _as_fault(line: str) -> Fault:
    """The reader of files writes the path, the owner and the complaint on one line."""
    if match := _FILE_FAULT.fullmatch(line):
        return Fault(match["field"], ": ".join(filter(None, match.group("owner", "complaint"))))
    return Fault("", line)


def _check_counts(document: object, kind: Any, prefix: str, limits: Mapping[str, Any]) -> None:
    """Refuses the outer lists before the slow work of making them messages."""
    if not isinstance(document, dict):
        return
    for field in kind.fields:
        value = document.get(field.json_name, document.get(field.name))
        if not field.is_repeated and field.message_type:
            _check_counts(value, field.message_type, f"{prefix}{field.name}.", limits)
        elif field.is_repeated and isinstance(value, list) and len(value) > (limit := limit_of(field, limits)).most:
            raise invalid(prefix + field.name, limit.complaint)


def _options(message: SolveRequest, limits: Mapping[str, Any]) -> dict[str, Any]:
    seconds = message.options.time_limit.ToNanoseconds() / 1e9
    check_time_limit("options.time_limit", seconds, limits["max_time_limit"])
    return {
        "kind": Kind.SOLVE,
        "customers": len(message.instance.customers),
        "time_limit": seconds,
        "threads": message.options.threads,
        "warm_start": bool(message.initial_routes),
    }


def check_time_limit(field: str, seconds: float, longest: float) -> None:
    if seconds > longest:
        raise invalid(field, f"is {seconds:,g} s, and this server allows at most {longest:,g} s (--max-time-limit)")


def _write(response: Message) -> bytes:
    return orjson.dumps(MessageToDict(response))
