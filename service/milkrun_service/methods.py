"""The service's methods and names, as the contract gives them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from google.protobuf.message_factory import GetMessageClass

from milkrun.v1 import service_pb2 as pb

_DESCRIPTOR = pb.DESCRIPTOR.services_by_name["DispatchService"]


class Method(NamedTuple):
    name: str
    request: Any
    response: Any
    streams: bool

    @property
    def is_query(self) -> bool:
        """Whether it answers at once, with no search."""
        return self.request is not pb.SolveRequest


SERVICE = _DESCRIPTOR.full_name
METHODS = {
    each.name: Method(
        each.name, GetMessageClass(each.input_type), GetMessageClass(each.output_type), each.server_streaming
    )
    for each in _DESCRIPTOR.methods
}


def short_names(values: Sequence[str]) -> list[str]:
    """An enum's values without their prefix, and without the first, which is always UNSPECIFIED."""
    prefix = values[0].removesuffix("UNSPECIFIED")
    return [value.removeprefix(prefix) for value in values[1:]]
