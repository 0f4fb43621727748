"""One live line on a terminal while a solve runs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from milkrun import SolveResponse
from milkrun_service.cli.display import format_bound, format_gap, is_valid


@contextmanager
def live_progress(time_limit: float) -> Iterator[Callable[[SolveResponse], None]]:
    """Yields the function to call with each answer. Logs and pipes get no progress."""
    if not sys.stderr.isatty():
        yield lambda answer: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    started = time.monotonic()
    state = "looking for a first plan"

    def update(answer: SolveResponse) -> None:
        nonlocal state
        state = _describe(answer)

    def line() -> Text:
        clock = f"{time.monotonic() - started:5.1f} of {time_limit:g} s  "
        return Text.assemble(clock, (state, "bold"), ("  Ctrl-C stops here", "dim"), no_wrap=True, overflow="ellipsis")

    with Live(console=Console(stderr=True), get_renderable=line, transient=True, refresh_per_second=5):
        yield update


def _describe(answer: SolveResponse) -> str:
    solution = answer.solution
    if is_valid(answer):
        parts = [f"cost {solution.cost.total:.2f}", f"routes {len(solution.routes)}"]
    else:
        parts = [f"{len(solution.unserved)} not yet served" if solution.unserved else "looking for a first plan"]
    if answer.HasField("lower_bound"):
        parts.append(f"bound {format_bound(answer)}")
    if answer.HasField("gap"):
        parts.append(f"gap {format_gap(answer)}")
    return "  ".join(parts)
