"""Reads a request's options and checks its sizes, without parsing its instance.

Parsing would block the event loop, and can take thirty times the request's size in memory. So this steps over the
outer fields of the wire format, and stops at the first one past a limit. The worker screens the rest.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import DecodeError, Message

from milkrun.v1.service_pb2 import SolveOptions
from milkrun_service.rpc import statuses
from milkrun_service.wire import fields_of
from milkrun_service.workers.limits import holds_matrices, limit_of

_OTHER_FIELDS = "", 1000, "this server takes at most 1,000 unknown or duplicated fields", False
_MOST_OPTION_BYTES = 4096
_MATRIX_GROWTH = 4
"""A worker holds matrices as bytes, as arrays and as a message, whose room is rounded up to a power of two."""
_OTHER_GROWTH = 32
"""The worst case, a list of empty strings. It has to be foreseen: protobuf may crash if memory runs out."""


@dataclass(frozen=True)
class Envelope:
    options: SolveOptions
    customers: int
    warm_start: bool
    memory: int
    """About how many bytes a worker needs to read the request."""


def read_envelope(request: bytes, message_type: type[Message], settings: Mapping[str, Any]) -> Envelope:
    """Raises a `Refusal` for a request that is malformed or past a limit."""
    options = SolveOptions()
    counts: Counter[str] = Counter()
    matrix_bytes = 0

    def step_over(data: memoryview, kind: Any, prefix: str) -> None:
        nonlocal matrix_bytes
        lists = {
            field.number: (prefix + field.name, *limit_of(field, settings), holds_matrices(field.message_type))
            for field in kind.fields
            if field.is_repeated and field.message_type
        }
        for number, content in fields_of(data):
            path, most, complaint, is_matrix = lists.get(number, _OTHER_FIELDS)
            counts[path] += 1
            if counts[path] > most:
                raise statuses.invalid([(path or f"{prefix}{number}", complaint)])
            if is_matrix:
                matrix_bytes += len(content)
            elif not prefix and (field := kind.fields_by_number.get(number)):
                if field.name == "instance":
                    step_over(content, field.message_type, "instance.")
                elif field.name == "options":
                    if len(content) > _MOST_OPTION_BYTES:
                        raise DecodeError
                    options.MergeFromString(bytes(content))

    try:
        step_over(memoryview(request), message_type.DESCRIPTOR, "")
    except DecodeError:
        raise statuses.invalid([("", f"the request is not a valid {message_type.__name__}")]) from None
    memory = _MATRIX_GROWTH * matrix_bytes + _OTHER_GROWTH * (len(request) - matrix_bytes)
    return Envelope(options, counts["instance.customers"], counts["initial_routes"] > 0, memory)
