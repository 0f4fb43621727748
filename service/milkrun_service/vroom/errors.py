"""The ways in which a JSON request is refused."""

from collections.abc import Sized

from milkrun_service.model.faults import Fault, InvalidInput


class TooLarge(Exception):
    """The request is past one of the server's limits."""


class NoRoads(Exception):
    """OSRM failed, or has no road for a place."""


def invalid(field: str, description: str) -> InvalidInput:
    return InvalidInput([Fault(field, description)])


class Interrupted(Exception):
    """The call was told to stop while it waited for OSRM."""


def check_length(field: str, items: Sized, most: int) -> None:
    if len(items) > most:
        raise invalid(field, f"holds {len(items)}, and milkrun plans with at most {most}")
