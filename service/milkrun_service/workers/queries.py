"""The RPCs that answer at once, with no search. Their gRPC method, HTTP route and worker follow from the contract."""

from collections.abc import Callable

from google.protobuf.message import Message

from milkrun_service.messages.requests import evaluate_request
from milkrun_service.messages.suggestions import suggest_request

QUERIES: dict[str, Callable[..., Message]] = {
    "Evaluate": evaluate_request,
    "Suggest": suggest_request,
}
