"""One step of the augmented Lagrangian method for the master problem, by coordinate descent over the routes."""

from typing import NamedTuple

from milkrun_service.jit.decorators import by_reference, inline, kernel
from milkrun_service.model.travel import Floats, Ints


class Blend(NamedTuple):
    """Amounts of routes, and the duals that they imply. A route's coefficients lie from `first[route]` on."""

    first: Ints
    row: Ints
    coefficient: Floats
    cost: Floats
    curvature: Floats
    """The squares of a route's coefficients, added up."""
    amounts: Floats
    pull: Floats
    """For each row, its last dual plus `step` times what the amounts leave uncovered."""
    lowest: Floats
    highest: Floats
    """A row's dual is its pull, kept between these."""


@inline
def _reduced_cost(blend: Blend, route: int) -> float:
    reduced = blend.cost[route]
    for entry in range(blend.first[route], blend.first[route + 1]):
        row = blend.row[entry]
        reduced -= blend.coefficient[entry] * min(max(blend.pull[row], blend.lowest[row]), blend.highest[row])
    return float(reduced)


@kernel
def blend_routes(routes: Blend, step: float, passes: int) -> None:
    blend = by_reference(routes)
    for turn in range(passes):
        for r in range(len(blend.cost)):
            # Most routes stay at zero, so most passes leave them out.
            if blend.amounts[r] == 0 and turn % 8:
                continue
            change = max(-blend.amounts[r], -_reduced_cost(blend, r) / (step * blend.curvature[r]))
            if change != 0:
                blend.amounts[r] += change
                for entry in range(blend.first[r], blend.first[r + 1]):
                    blend.pull[blend.row[entry]] -= step * change * blend.coefficient[entry]
