"""Between protobuf messages and the model: validation on the way in, explanation on the way out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from milkrun_service.messages.instances import read_instance

__all__ = ["evaluate_request", "read_instance", "read_solve_request", "suggest_request", "write_response"]

if TYPE_CHECKING:
    from milkrun_service.messages.requests import evaluate_request, read_solve_request
    from milkrun_service.messages.responses import write_response
    from milkrun_service.messages.suggestions import suggest_request
else:
    _MODULES = {
        "evaluate_request": "requests",
        "read_solve_request": "requests",
        "write_response": "responses",
        "suggest_request": "suggestions",
    }

    def __getattr__(name: str) -> Any:
        """These time routes and so need Numba, which converting a file or calling a server must do without."""
        if name not in _MODULES:
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
