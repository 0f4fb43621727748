"""The restricted master heuristic: has HiGHS choose whole routes among those that the master knows.

It gives plans, and never a bound. It pays where a few large orders must fill each vehicle, which the search does badly.
"""

import numpy as np

from milkrun_service.engines.exact.branch_and_price.generation import Generation
from milkrun_service.engines.exact.branch_and_price.parameters import INTEGER_MASTER
from milkrun_service.engines.highs import new_highs


def try_whole_routes(part: Generation) -> None:
    """Tries again, at a later call, only if this attempt improves the best plan."""
    proof, master, solution = part.proof, part.master, part.solution
    size, before = proof.network.size, proof.cutoff
    is_easy = size <= min(INTEGER_MASTER.most_customers, INTEGER_MASTER.longest_routes * solution.amounts.sum())
    if not (proof.tries_whole_routes and is_easy and before > (1 + INTEGER_MASTER.least_gap) * solution.value):
        return
    highs = new_highs(time_limit=max(proof.incumbent.time_left(), 0.0))
    highs.passModel(master.lp)
    count = highs.getNumCol()
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    ends = proof.seconds() + INTEGER_MASTER.seconds
    highs.cbMipInterrupt.subscribe(
        lambda event: event.interrupt(proof.seconds() > ends or proof.incumbent.should_stop())
    )
    highs.run()
    if (found := highs.getSolution()).value_valid:
        proof.offer(master.columns[np.array(found.col_value[count - len(master.columns) :]) > 0.5])
    proof.tries_whole_routes = proof.cutoff < before
    proof.checkpoint()
