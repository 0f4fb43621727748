"""What is wrong with a request."""

from collections.abc import Iterable
from typing import NamedTuple


class Fault(NamedTuple):
    field: str
    """A path from the request, such as `instance.customers[3].window.latest`."""
    description: str


class InvalidInput(Exception):
    """The request cannot be served as it stands. Holds all its faults."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(f"{fault.field}: {fault.description}" for fault in self.faults)
