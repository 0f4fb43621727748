"""Compiled parts of the exact engine: best orders of subsets, pricing, and cut separation."""


def warm_up() -> None:
    """Calls every kernel on a tiny problem."""
    from milkrun_service.engines.milp.rehearsal import rehearse

    rehearse()
