"""Refuses a parsed request that is past the server's limits, or has fields that the server does not know."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from milkrun.v1.problem_pb2 import Instance
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.workers.limits import holds_matrices, limit_of

_MOST_FAULTS = 200


def screen(request: Any, settings: Mapping[str, Any]) -> None:
    """Raises `InvalidInput`. To ignore a newer client's field would be to drop its rule without a word."""
    if faults := list(islice(_faults(request, "", settings), _MOST_FAULTS)):
        raise InvalidInput(faults)
    _check_fleet(request.instance, settings["max_fleet"])


def _faults(message: Message, prefix: str, settings: Mapping[str, Any]) -> Iterator[Fault]:
    kind = message.DESCRIPTOR
    unknown: Any = UnknownFieldSet(message)
    for number in dict.fromkeys(each.field_number for each in unknown):
        if known := kind.fields_by_number.get(number):
            yield Fault(prefix + known.name, f"is not encoded as this server's contract says for {kind.name}")
        else:
            complaint = f"{kind.name} has no field number {number} on this server, which may be older than the client"
            yield Fault(f"{prefix}{number}", complaint)
    for field, value in message.ListFields():
        path = prefix + field.name
        if not field.is_repeated:
            if field.message_type:
                yield from _faults(value, f"{path}.", settings)
        elif len(value) > (limit := limit_of(field, settings)).most:
            yield Fault(path, limit.complaint)
        elif field.message_type and (holds_matrices(field.message_type) or not _surely_sound(list(value), settings)):
            for index, item in enumerate(value):
                yield from _faults(item, f"{path}[{index}].", settings)


def _surely_sound(items: Sequence[Message], settings: Mapping[str, Any]) -> bool:
    """Looks at a whole list at once: messages joined end to end parse as one, with all their fields, known or not."""
    kind = type(items[0])
    merged = kind.FromString(b"".join(map(kind.SerializeToString, items)))
    if len(UnknownFieldSet(merged)):
        return False
    for field, value in merged.ListFields():
        if field.is_repeated and len(value) > (most := limit_of(field, settings).most):
            if max(map(len, map(attrgetter(field.name), items))) > most:
                return False
        if field.message_type and not _surely_sound(list(value) if field.is_repeated else [value], settings):
            return False
    return True


def _check_fleet(instance: Instance, most: int) -> None:
    fleet = sum(max(vehicle.count, 0) if vehicle.HasField("count") else 1 for vehicle in instance.vehicles)
    if fleet > most:
        excess = f"the counts add up to {fleet:,} vehicles, and this server takes at most {most:,} (--max-fleet)"
        raise InvalidInput([Fault("instance.vehicles", excess)])
