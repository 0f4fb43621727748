"""What a call can raise, and how a gRPC status becomes one of these."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

# A proxy that loses its replica resets the stream, and a server may cut one off with no status at all. gRPC makes up
# a status for those, and only its words tell that from a status that a server sent.
_RESET_CODES = (grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN, grpc.StatusCode.RESOURCE_EXHAUSTED)
# The last is what gRPC's asyncio puts in place of the status, if a stoppable call ends while it is being written to.
_RESET = re.compile("RST_STREAM|Stream removed|Internal error from Core")


class Fault(NamedTuple):
    """One thing wrong with a request, such as field `instance.customers[3].demand[0]`."""

    field: str
    description: str


class MilkrunError(Exception):
    """A call failed. `code` is its gRPC status code."""

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN


class InvalidInput(MilkrunError, ValueError):
    """The request is wrong, in each of the ways that `faults` lists."""

    code = grpc.StatusCode.INVALID_ARGUMENT

    def __init__(self, message: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)

    def __str__(self) -> str:
        summary = super().__str__()
        unsaid = [fault for fault in self.faults if fault.description not in summary]
        return "\n  ".join([summary, *(f"{field}: {description}" for field, description in unsaid)])


class TooLarge(MilkrunError):
    """The request is past one of the server's limits, so sending it again will not help."""

    code = grpc.StatusCode.RESOURCE_EXHAUSTED


class Busy(MilkrunError):
    """Every server tried was full. The last one asked for `retry_after` seconds of patience."""

    code = grpc.StatusCode.RESOURCE_EXHAUSTED

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Unavailable(MilkrunError):
    """No server could be reached, or each one tried went away."""

    code = grpc.StatusCode.UNAVAILABLE


class DeadlineExceeded(MilkrunError):
    """The call's `timeout` ran out before there was an answer."""

    code = grpc.StatusCode.DEADLINE_EXCEEDED


class Unauthenticated(MilkrunError):
    """The server wants a token and got none, or a wrong one."""

    code = grpc.StatusCode.UNAUTHENTICATED


def invalid(field: str, description: str) -> InvalidInput:
    """A fault found before anything was sent."""
    return InvalidInput(f"{field}: {description}", [Fault(field, description)])


def from_rpc_error(error: grpc.RpcError) -> MilkrunError:
    code, message = error.code(), error.details() or error.code().name
    bad_request, retry_info = error_details_pb2.BadRequest(), error_details_pb2.RetryInfo()
    for detail in _rich_status(error).details:
        for known in (bad_request, retry_info):
            detail.Unpack(known)  # Does nothing unless the types match.

    if code == grpc.StatusCode.INVALID_ARGUMENT:
        return InvalidInput(message, (Fault(each.field, each.description) for each in bad_request.field_violations))
    if code in _RESET_CODES and _RESET.search(message):
        return Unavailable(message)
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED:
        if retry_info.HasField("retry_delay"):
            return Busy(message, retry_info.retry_delay.ToNanoseconds() / 1e9)
        return TooLarge(message)
    # A server that goes away may also cancel its calls.
    if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
        return Unavailable(message)
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return DeadlineExceeded(message)
    if code == grpc.StatusCode.UNAUTHENTICATED:
        return Unauthenticated(message)
    other = MilkrunError(f"{code.name}: {message}")
    other.code = code
    return other


def _rich_status(error: grpc.RpcError) -> status_pb2.Status:
    # grpcio-status reads this too, but in a different way for each of the blocking and asyncio calls.
    for key, value in error.trailing_metadata() or ():  # type: ignore[misc]
        if key == "grpc-status-details-bin":  # type: ignore[has-type]
            try:
                return status_pb2.Status.FromString(value)  # type: ignore[has-type]
            except DecodeError:
                break
    return status_pb2.Status()
