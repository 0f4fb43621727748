"""The joining step of the savings method (Clarke and Wright, 1964)."""

from milkrun_service.engines.search.kernels.layout import Floats
from milkrun_service.jit.decorators import kernel
from milkrun_service.model.travel import Ints


@kernel
def join_routes(
    pairs: Ints, savings: Floats, group: Ints, limits: Floats, used: Floats, far_end: Ints, beside: Ints
) -> float:
    """Joins each pair that ends two routes of a group, if the whole keeps `limits[0]`. Returns the distance saved.

    `used` and `far_end` are kept up for the ends of routes. A unit saved frees `limits[1]` of each resource.
    `beside` holds each customer's two neighbours on its route, or -1 for the depot.
    """
    saved = 0.0
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        fits = beside[one, 1] < 0 and beside[other, 1] < 0 and far_end[one] != other and group[one] == group[other]
        for resource in range(limits.shape[1] if fits else 0):
            total = used[one, resource] + used[other, resource] - savings[pair] * limits[1, resource]
            fits &= total <= limits[0, resource]
        if fits:
            first, last = far_end[one], far_end[other]
            for resource in range(limits.shape[1]):
                total = used[one, resource] + used[other, resource] - savings[pair] * limits[1, resource]
                used[first, resource] = used[last, resource] = total
            far_end[first], far_end[last] = last, first
            beside[one, int(beside[one, 0] >= 0)], beside[other, int(beside[other, 0] >= 0)] = other, one
            saved += savings[pair]
    return saved
