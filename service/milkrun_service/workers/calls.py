"""One call inside a worker: bytes to messages, to the engines, and back."""

from typing import TypeVar

from google.protobuf.message import DecodeError

from milkrun.v1.service_pb2 import EvaluateRequest, SolveRequest
from milkrun_service.messages import evaluate_request, read_solve_request
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.vroom.errors import NoRoads, TooLarge
from milkrun_service.workers.frames import Format, Frame, Kind
from milkrun_service.workers.json_calls import answer_json
from milkrun_service.workers.screening import screen
from milkrun_service.workers.solving import Line, run_solve
from milkrun_service.workers.vroom_calls import answer_vroom

_Request = TypeVar("_Request", SolveRequest, EvaluateRequest)
_MOST_FAULTS = 200


def answer(request: Frame, line: Line) -> Frame:
    """Returns the call's last frame, having sent any progress."""
    answerers = {Format.PROTOBUF: _answer_protobuf, Format.JSON: answer_json, Format.VROOM: answer_vroom}
    try:
        return answerers[request.note["format"]](request, line)
    except InvalidInput as invalid:
        faults = [(fault.field, fault.description) for fault in invalid.faults[:_MOST_FAULTS]]
        return Frame(Kind.INVALID, {"faults": faults, "count": len(invalid.faults)})
    except TooLarge as error:
        return Frame(Kind.INVALID, {"cause": "too_large", "message": str(error)})
    except NoRoads as error:
        return Frame(Kind.INVALID, {"cause": "no_roads", "message": str(error)})


def _answer_protobuf(request: Frame, line: Line) -> Frame:
    if request.kind is Kind.EVALUATE:
        return Frame(Kind.DONE, {}, evaluate_request(_parse(EvaluateRequest, request)).SerializeToString())
    job = read_solve_request(_parse(SolveRequest, request))
    return run_solve(job, request.note, line, lambda response, _: response.SerializeToString())


def _parse(message_type: type[_Request], request: Frame) -> _Request:
    try:
        message = message_type.FromString(request.payload)
    except DecodeError as error:
        # Protobuf reports a failed allocation as a parsing error.
        if "alloc" in str(error).lower():
            raise MemoryError from None
        raise InvalidInput([Fault("", f"the request is not a valid {message_type.__name__}")]) from None
    screen(message, request.note["limits"])
    return message
