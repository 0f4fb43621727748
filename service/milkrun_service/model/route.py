"""Routes as engines offer them and callers give them, and the rules that they can break."""

from collections.abc import Sequence
from typing import NamedTuple

NOBODY = -1
"""In a column that names a customer or a vehicle's identity."""


class Reload(NamedTuple):
    after_stop: int
    """0 only for a vehicle that is under way."""
    depot: int


class Route(NamedTuple):
    """One vehicle's customers in order, as positions in the problem's lists.

    Engines set only `reloads` besides: they solve a problem that starts where the locked stops end.
    """

    vehicle: int
    customers: tuple[int, ...]
    locked_count: int = 0
    resume_time: float | None = None
    reloads: tuple[Reload, ...] = ()
    departure: float | None = None
    breaks_taken: int = 0
    pinned_ids: frozenset[int] = frozenset()
    identity: int = NOBODY

    def trips(self) -> list[tuple[int, ...]]:
        cuts = [0, *(reload.after_stop for reload in self.reloads), len(self.customers)]
        return [self.customers[first:end] for first, end in zip(cuts, cuts[1:], strict=False)]

    def through(self, stops: Sequence[int | None], under_way: bool = False) -> "Route":
        """With these in place of the customers that the reloads count, None dropping one. No trip is left empty."""
        customers = tuple(stop for stop in stops if stop is not None)
        reloads = {sum(stop is not None for stop in stops[:after_stop]): depot for after_stop, depot in self.reloads}
        kept = (Reload(*each) for each in reloads.items() if (each[0] or under_way) and each[0] < len(customers))
        return self._replace(customers=customers, reloads=tuple(kept))

    @property
    def current_trip(self) -> int:
        """The number of the trip that the last locked stop is on, from 0."""
        return sum(reload.after_stop < self.locked_count for reload in self.reloads)


class Violation(NamedTuple):
    kind: str
    """As in the contract's `ViolationKind`, without the prefix."""
    vehicle: int | None
    customer: int | None
    amount: float
    detail: str
    relation: str = ""
    """Its id, where one is broken."""
    is_absence: bool = False
    """Whether it only says that someone who must be served is not."""
