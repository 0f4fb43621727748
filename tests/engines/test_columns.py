"""Branch, cut and price, forced onto problems small enough to know the truth about."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from engines import brute_force
from engines.milp_cases import assert_settled_at, awkward, crowded_day, incumbent_for, optimum_by_subsets, problem_of
from engines.test_bounds import SEEDS
from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.engines.contract import Engine, Options
from milkrun_service.engines.exact import strong
from milkrun_service.engines.exact.branch_and_price import tightening, tree
from milkrun_service.engines.exact.branch_and_price.columns import Columns
from milkrun_service.engines.exact.branch_and_price.cuts import capacity_cuts, subset_row_cuts
from milkrun_service.engines.exact.branch_and_price.enumeration import enumerate_routes
from milkrun_service.engines.exact.branch_and_price.parameters import CUTS
from milkrun_service.engines.exact.branch_and_price.pricing import Priced, Pricer
from milkrun_service.engines.exact.branch_and_price.proof import Proof, ProofParameters
from milkrun_service.engines.exact.branch_and_price.rows import Prices, Rows, SubsetRowCut, fleet_rows
from milkrun_service.engines.exact.subsets import program
from milkrun_service.model.plan import Route

ONLY_BRANCHING = {"learn_loops": False, "capacity_cuts": False, "subset_row_cuts": False, "enumeration": False}


def prove(problem, parameters=None, routes=None, **settings):
    incumbent = incumbent_for(problem, **settings)
    if routes is not None:
        incumbent.offer(routes, None)
    strong.run(incumbent, Options(), list, parameters)
    return incumbent


def poor_plan(problem):
    """The optimum with its longest route reversed, which is often valid and dearer."""
    incumbent = incumbent_for(problem)
    strong.solve_small(incumbent)
    routes = sorted(incumbent.best_drivable.bare_routes(), key=lambda route: -len(route.customers))
    return [route._replace(customers=route.customers[::-1]) for route in routes[:1]] + routes[1:]


def test_awkward_instances_agree_with_the_brute_force():
    for seed, case, problem in awkward(range(90)):
        draw = random.Random(seed)
        parameters = ProofParameters(
            draw.choice([0, 1, None]), **{name: draw.random() < 0.6 for name in ONLY_BRANCHING}
        )
        incumbent = prove(
            problem, parameters, poor_plan(problem) if seed % 2 else None, relative_gap=draw.choice([0, 1e-4])
        )
        optimum = brute_force.solve(*case).optimum
        assert_settled_at(incumbent, math.inf if optimum is None else optimum, seed)


@pytest.mark.parametrize(
    ("tactic", "module", "step"),
    [
        (None, tree, "choose_branches"),
        ("capacity_cuts", tightening, "capacity_cuts"),
        ("subset_row_cuts", tightening, "subset_row_cuts"),
        ("enumeration", tightening, "enumerate_routes"),
    ],
)
def test_each_way_of_closing_the_gap_reaches_the_optimum(monkeypatch, tactic, module, step):
    uses, original = Counter(), getattr(module, step)

    def counted(*arguments, **keywords):
        result = original(*arguments, **keywords)
        uses[step] += bool(result)
        return result

    monkeypatch.setattr(module, step, counted)
    parameters = ProofParameters(neighbours=4, **{name: name == tactic for name in ONLY_BRANCHING})
    for seed in range(max(6, len(SEEDS) // 2)):
        problem = problem_of(crowded_day(seed, 11))
        incumbent = prove(problem, parameters, poor_plan(problem), relative_gap=0)
        assert_settled_at(incumbent, optimum_by_subsets(problem), seed)
    assert uses[step] >= 2


def test_orders_that_fit_in_total_but_cannot_be_packed_are_infeasible():
    instance = pb.Instance(depots=[pb.Depot(id="depot", location=pb.Location(x=0, y=0))])
    for number in range(14):
        instance.customers.add(id=str(number), location=pb.Location(x=number, y=number % 3), demand=[4])
    instance.vehicles.add(id="van", count=6, capacity=[11])
    assert prove(problem_of(instance)).infeasible


def test_the_bound_stays_valid_when_labels_run_out():
    for seed in range(4):
        problem = problem_of(crowded_day(seed, 12))
        incumbent = prove(problem, ProofParameters(label_bytes=30_000))
        assert not incumbent.infeasible
        assert incumbent.bound <= optimum_by_subsets(problem) * (1 + 1e-9)


def test_pricing_that_cannot_finish_is_soon_given_up(monkeypatch):
    rounds = []

    def overrun(pricer, *_):
        rounds.append(pricer)
        return Priced(Columns.none(20), [np.array([-1e9])] * 2, complete=False)

    monkeypatch.setattr(Pricer, "price", overrun)
    incumbent = prove(problem_of(crowded_day(0, 20)), ProofParameters(label_bytes=1 << 20, by_clock=False))
    assert len(rounds) == 2 and incumbent.bound == 0


def test_a_full_tree_goes_depth_first_and_still_ends():
    problem = problem_of(crowded_day(1, 11))
    incumbent = prove(problem, ProofParameters(tree_bytes=0, **ONLY_BRANCHING), poor_plan(problem))
    assert_settled_at(incumbent, optimum_by_subsets(problem), 1)


def test_a_cancelled_proof_stops_at_its_next_look():
    looks = itertools.count()
    incumbent = prove(problem_of(crowded_day(0, 40)), cancelled=lambda: next(looks) >= 30)
    assert next(looks) == 32  # one more look tells that no other relaxation is wanted
    assert not incumbent.settled()


def test_the_searchs_routes_reach_the_master():
    problem = problem_of(crowded_day(2, 10))
    routes = list(program.best_routes(incumbent_for(problem), 1))[:5]
    proof = Proof(incumbent_for(problem), lambda: routes, ProofParameters())
    columns = proof.fresh_routes(np.isfinite([kind.arc_cost for kind in proof.network.kinds]))
    assert {columns.order(c) for c in range(len(columns))} == {route.customers for route in routes}


class Market:
    """Random duals and subset-row cuts, and the cheapest order of every set as the truth to price against."""

    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        problem = problem_of(crowded_day(seed, 10))
        self.proof = Proof(
            incumbent_for(problem),
            list,
            ProofParameters(neighbours=int(draw.choice([2, 9])), clock_bounds=seed % 2 == 0),
        )
        self.network = network = self.proof.network
        self.allowed = np.isfinite([kind.arc_cost for kind in network.kinds])
        self.routes = Columns.of_routes(
            network, [route for v in (0, 1) for route in program.best_routes(incumbent_for(problem), v)]
        )
        subset_rows = []
        # Every third market has more of them than labels can track.
        for own, denominator in [((1, 1, 1), 2)] * (160 if seed % 3 == 2 else 70) + list(CUTS.multipliers) * 9:
            shares = np.append(draw.permutation([*own, *[0] * (10 - len(own))]), 0).astype(np.int16)
            subset_rows.append(
                SubsetRowCut(shares, (shares > 0) | np.append(draw.random(10) < 0.6, False), denominator)
            )
        self.rows = Rows(network, fleet_rows(network) + subset_rows)
        self.prices = Prices(self.rows, np.append(draw.uniform(8, 25, 10), -draw.uniform(0, 0.5, len(self.rows))))
        self.reduced = self.prices.reduced_costs(self.routes)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_valid_route_is_below_what_pricing_reports(seed):
    market = Market(seed)
    routes, duals = market.routes, market.prices.duals
    by_matrix = routes.cost - np.hstack([routes.visits(), market.rows.coefficients(routes)]) @ duals
    assert market.reduced == pytest.approx(by_matrix)
    levels = routes.visits() @ market.network.levels.weights
    for most_labels in (1, 30, 100, 1_000_000):
        priced = market.proof.pricer.price(market.prices, market.allowed, most_labels)
        for k, least in enumerate(priced.least):
            own = routes.kind == k
            assert (np.minimum.accumulate(least)[levels[own]] <= market.reduced[own] + 1e-9).all()
    assert priced.complete
    if len(market.prices.cut_batches) == 1:
        best = market.prices.reduced_costs(priced.columns).min(initial=0.0)
        assert best == pytest.approx(min(map(min, priced.least)))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_arc_fixing_keeps_the_routes_within_the_gap_whatever_the_cuts(seed):
    market = Market(seed)
    gap = float(np.quantile(market.reduced, 0.02))
    useful = market.proof.pricer.useful_arcs(market.prices, market.allowed, gap, 1_000_000)
    assert market.routes[market.reduced < gap - 1e-9].keep_to(useful).all()


@pytest.mark.parametrize("seed", range(4))
def test_pricing_finds_the_same_whether_or_not_its_memory_has_to_grow(seed):
    market = Market(seed)
    pricer = Proof(market.proof.incumbent, list, ProofParameters(label_bytes=4 << 20)).pricer
    growing, grown = (pricer.price(market.prices, market.allowed, 1_000_000) for _ in range(2))
    assert growing.complete
    assert np.concatenate(growing.least) == pytest.approx(np.concatenate(grown.least))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_list_holds_every_set_whose_cheapest_order_is_within_the_gap(seed):
    market = Market(seed)
    gap = float(np.quantile(market.reduced, 0.3))
    enumerated = enumerate_routes(market.proof.pricer, market.prices, market.rows.list, market.allowed, gap, 200_000)
    cost = {(k, frozenset(enumerated.order(c))): enumerated.cost[c] for c, k in enumerate(enumerated.kind)}
    assert len(cost) == len(enumerated)
    for c in np.flatnonzero(market.reduced < gap - 1e-9):
        assert cost[market.routes.kind[c], frozenset(market.routes.order(c))] == pytest.approx(market.routes.cost[c])


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_cuts_break_the_fractional_solution_and_keep_the_optimum(seed):
    market = Market(seed)
    incumbent = incumbent_for(market.network.problem)
    strong.solve_small(incumbent)
    optimum = Columns.of_routes(market.network, incumbent.best.bare_routes())
    mixture = market.routes[np.random.default_rng(seed).choice(len(market.routes), 20)]
    amounts = np.full(20, 0.2)
    for found, share in (
        (capacity_cuts(market.network, mixture.flows(amounts / 3, 2), 20, lambda: None), 1 / 3),
        (subset_row_cuts(mixture, amounts, 20, 20, full_recall=False), 1),
    ):
        rows = Rows(market.network, found)
        assert len(rows)
        for columns, weights, kept in ((mixture, amounts * share, False), (optimum, np.ones(len(optimum)), True)):
            values = weights @ rows.coefficients(columns)
            assert (((rows.lower <= values) & (values <= rows.upper)) == kept).all()


@pytest.mark.parametrize("full_recall", [False, True])
def test_half_of_each_pair_round_a_ring_of_five_is_cut_off(full_recall):
    network = Market(0).network
    ring = Columns.of_routes(network, [Route(0, (c, 5 + c, (c + 1) % 5)) for c in range(5)])
    cuts = subset_row_cuts(ring, np.full(5, 0.5), 20, 0, full_recall=full_recall)
    rows = Rows(network, [cut for cut in cuts if cut.shares[:5].all()])
    assert rows.upper.tolist() == [2] and rows.coefficients(ring).sum() / 2 == 2.5


@pytest.mark.parametrize("full_recall", [False, True])
def test_a_mixture_that_keeps_all_cuts_in_halves_is_cut_off_in_thirds(full_recall):
    routes = [Route(0, (0, 1)), Route(0, (0, 2)), Route(0, (0, 3)), Route(0, (1, 4, 2, 3))]
    mixture = Columns.of_routes(Market(0).network, routes)
    amounts = np.where(mixture.stops[:, 0] == 0, 1 / 3, 1 / 6)
    assert not subset_row_cuts(mixture, amounts, 20, 0, full_recall=full_recall)
    rows = Rows(Market(0).network, subset_row_cuts(mixture, amounts, 20, 20, full_recall=full_recall))
    assert (amounts @ rows.coefficients(mixture) - rows.upper).max() == pytest.approx(1 / 6)


def test_a_plan_found_by_the_proof_is_credited_to_it():
    incumbent = prove(problem_of(crowded_day(4, 10)))
    assert incumbent.outcome().engine is Engine.MILP


@pytest.mark.parametrize("engine", ["milp", "auto"])
def test_a_day_too_large_for_subsets_is_proved_over_grpc(client, engine):
    instance = crowded_day(5, 20)
    with client.stream(instance, engine=engine, time_limit=120) as stream:
        responses = list(stream)
    final = responses[-1]
    assert final.status == service_pb2.SOLVE_STATUS_OPTIMAL
    assert not brute_force.check_solution(instance, final.solution)
    bounds = [response.lower_bound for response in responses]
    assert bounds == sorted(bounds)
    assert final.solution.cost.total * (1 - 1e-4) <= bounds[-1] <= final.solution.cost.total
