"""A private server starts with the plain kernels alone. This readies the rich ones, before the solve's clock runs."""

from collections.abc import Sequence

import milkrun
from milkrun_service.cli.status import NO_SERVER, CommandError
from milkrun_service.cli.terminal import say

# The solver's modules are imported as needed, since a command that names a server has no use for them.


def has_rich_fields(instance: milkrun.Instance, routes: Sequence[milkrun.PlannedRoute] = ()) -> bool:
    from milkrun_service.engines.declarations import PLAIN_SEARCH
    from milkrun_service.model.rules.catalogue import RULES

    rich_fields = {field for rule in RULES if rule not in PLAIN_SEARCH.exact for field in rule.fields}
    messages = (instance, *instance.vehicles, *instance.customers, *instance.depots, *instance.shipments, *routes)
    return any(
        f"{each.DESCRIPTOR.name}.{field.name}" in rich_fields for each in messages for field, _ in each.ListFields()
    )


def compile_rich_kernels() -> None:
    from milkrun_service.jit import cache

    if not cache.is_cached(cache.RICH_UNITS):
        say("Compiling the solver for this day's rules. Only the first such day has to wait for this.")
        try:
            cache.compile_all(cache.RICH_UNITS)
        except RuntimeError as error:
            raise CommandError(NO_SERVER, str(error)) from None


def load_rich_kernels(client: milkrun.Client) -> None:
    """A tiny paid day reaches them all."""
    day = milkrun.instance(
        [milkrun.depot("depot", x=0, y=0)], [milkrun.customer("stop", x=3, y=4)], [milkrun.vehicle("van")]
    )
    day.vehicles[0].cost_per_time = 1
    client.solve(day, time_limit=60)
