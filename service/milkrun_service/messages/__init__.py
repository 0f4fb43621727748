"""Between protobuf messages and the model: validation on the way in, explanation on the way out."""

from milkrun_service.messages.requests import evaluate_request, read_instance, read_solve_request
from milkrun_service.messages.responses import write_response
from milkrun_service.messages.suggestions import suggest_request

__all__ = ["evaluate_request", "read_instance", "read_solve_request", "suggest_request", "write_response"]
