"""One call inside a worker: bytes to messages, to the engines, and back."""

from typing import Any

from google.protobuf.message import DecodeError

from milkrun_service.messages.requests import read_solve_request
from milkrun_service.methods import METHODS
from milkrun_service.model.faults import Fault, InvalidInput
from milkrun_service.vroom.errors import Interrupted, NoRoads, TooLarge
from milkrun_service.workers.frames import Format, Frame, Kind
from milkrun_service.workers.json_calls import answer_json
from milkrun_service.workers.queries import QUERIES
from milkrun_service.workers.screening import screen
from milkrun_service.workers.solving import Line, run_solve
from milkrun_service.workers.vroom_calls import answer_vroom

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
    except Interrupted:
        return Frame(Kind.INTERRUPTED)
    except NoRoads as error:
        return Frame(Kind.INVALID, {"cause": "no_roads", "message": str(error)})


def _answer_protobuf(request: Frame, line: Line) -> Frame:
    if request.kind is Kind.QUERY:
        response = QUERIES[request.note["method"]](_parse(request), request.payload)
        return Frame(Kind.DONE, {}, response.SerializeToString())
    job = read_solve_request(_parse(request), request.payload)
    return run_solve(job, request.note, line, lambda response, _: response.SerializeToString())


def _parse(request: Frame) -> Any:
    message_type = METHODS[request.note["method"]].request
    try:
        message = message_type.FromString(request.payload)
    except DecodeError as error:
        # Protobuf reports a failed allocation as a parsing error.
        if "alloc" in str(error).lower():
            raise MemoryError from None
        raise InvalidInput([Fault("", f"the request is not a valid {message_type.__name__}")]) from None
    screen(message, request.note["limits"])
    return message
