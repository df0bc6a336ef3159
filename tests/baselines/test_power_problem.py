"""Problem P5: the worked cases, brute force, and the compiled solver against cvxpy."""

import itertools

import cvxpy
import gymnasium
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from nifgym_baselines import PowerProblem, _relaxation
from nifgym_baselines._kernels import nif_demands
from nifgym_baselines._policies import nif
from support import WORKED, fitted, worked_env


def observed_problem(env, seed):
    return PowerProblem.from_observation(env.reset(seed=seed)[0], env.unwrapped.settings)


def tiny_problem(graph, rate, gain=1.0, slots=6, max_power_w=50):
    return PowerProblem(
        graph,
        channel_gain=gain,
        i_tilde_w=1.0,
        rate_required_bps=rate,
        slots=slots,
        rf_chains=2,
        bandwidth_hz=1,
        max_power_w=max_power_w,
    )


@pytest.mark.parametrize("solver", ["compiled", "cvxpy"])
@pytest.mark.parametrize("case", WORKED["networks"], ids=lambda case: case["name"])
def test_worked_cases(case, solver):
    problem = observed_problem(worked_env(case), 0)
    assert_array_equal(problem.least_slots, case["least_slots"])
    assert problem.feasible == case["p5_feasible"]
    if problem.feasible:
        assert problem.relaxed_bound_w(solver) == pytest.approx(case["p5_relaxed_w"], rel=1e-5)
        assert problem.power_w(problem.optimal_demand()) == pytest.approx(case["p5_integer_w"], rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_integer_optimum_matches_brute_force(seed):
    rng, graph = np.random.default_rng(seed), nx.gnp_random_graph(4, 0.5, seed=seed)
    rate, gain = rng.uniform(0.3, 2, 4), 10 ** rng.uniform(-1, 1, 4)
    demand = np.array(list(itertools.product(range(1, 7), repeat=4)))
    power = (2 ** (rate * 6 / demand) - 1) / gain
    fits = demand.sum(axis=1) <= 12
    for clique in nx.find_cliques(graph):
        fits &= demand[:, clique].sum(axis=1) <= 6
    capped = fits & (power <= 50).all(axis=1)
    problem = tiny_problem(graph, rate, gain)
    assert problem.feasible == capped.any()
    best = (power * demand / 6).sum(axis=1)[capped if capped.any() else fits].min()
    assert problem.power_w(problem.optimal_demand()) == pytest.approx(best)


@pytest.mark.parametrize("max_power_dbm", [24, 30])
def test_bound_is_below_the_optimum_which_is_below_algorithm_4(max_power_dbm):
    env = gymnasium.make("NIFmmWave-v0", max_power_dbm=max_power_dbm)
    for seed in range(15):
        problem = observed_problem(env, seed)
        optimum, rounded = problem.optimal_demand(), problem.nif_demand()
        assert problem.relaxed_bound_w() <= problem.power_w(optimum) <= problem.power_w(rounded) * (1 + 1e-9)
        for demand in (optimum, rounded):
            assert all(demand[clique].sum() <= 16 for clique in nx.find_cliques(env.unwrapped.network.graph))
            assert demand.reshape(7, 8).sum(axis=1).max() <= 64
            assert (demand >= (problem.least_slots if problem.feasible else 1)).all()


def test_a_clique_with_more_users_than_slots():
    problem = tiny_problem(nx.complete_graph(4), 0.1, gain=[1, 0.1, 1, 1], slots=3)
    assert not problem.feasible and problem.nif_demand().tolist() == [1, 0, 1, 1]
    with pytest.raises(nifgym.InputError, match="more users than slots"):
        problem.optimal_demand()


def test_a_tight_limit_pins_its_users():
    problem = tiny_problem(nx.path_graph(3), [1.0, 1.0, 0.1], max_power_w=3.01)
    assert problem.feasible and problem.relaxed_demand() == pytest.approx([3, 3, 3], abs=1e-5)


@pytest.mark.parametrize("keywords", [{}, {"max_power_dbm": 27}, {"threshold": 0.005, "cells": 3}], ids=str)
def test_the_solvers_agree_and_the_compiled_one_certifies(env_id, keywords, monkeypatch):
    env = gymnasium.make(env_id, **fitted(env_id, keywords))
    problems = [observed_problem(env, seed) for seed in range(12)]
    expected = [problem.relaxed_bound_w("cvxpy") for problem in problems]
    monkeypatch.delattr(_relaxation, "solve_with_cvxpy")
    assert [problem.relaxed_bound_w() for problem in problems] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("gap", [1e-3, np.nan])
def test_an_uncertified_result_goes_to_cvxpy(gap, monkeypatch):
    env = gymnasium.make("NIFmmWave-v0")
    observation, _ = env.reset(seed=0)
    policy = nifgym.make_policy("nif", env)
    expected = policy.predict(observation)[0]
    plain_rows = nif.nif_demand_rows.py_func  # Compiled code would not see the patch.
    monkeypatch.setattr(nif, "nif_demand_rows", plain_rows)
    for module in (_relaxation, nif_demands):
        monkeypatch.setattr(module, "solve_relaxed", lambda problem: (problem.lower, gap))
    assert_array_equal(policy.predict(observation)[0], expected)
    assert (policy.decisions, policy.fallbacks) == (2, 1)


def test_solver_failures_never_end_a_run(monkeypatch):
    solve, broken = cvxpy.Problem.solve, {"CLARABEL"}

    def failing(self, solver, **options):
        if solver in broken:
            raise cvxpy.SolverError
        return solve(self, solver=solver, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", failing)
    problem = observed_problem(gymnasium.make("NIFmmWave-v0"), 0)
    assert problem.relaxed_bound_w("cvxpy") == pytest.approx(problem.relaxed_bound_w(), rel=1e-4)
    broken.add("SCS")
    with pytest.warns(RuntimeWarning, match="No solver"):
        result = nifgym.benchmark("nif,solver=cvxpy", episodes=1)
    assert result.mean("nif,solver=cvxpy", "unmet") < 0.5


@pytest.mark.parametrize("factor", [1.2, 0.5], ids=["over the limits", "far from optimal"])
def test_an_inaccurate_solution_is_not_believed(factor, monkeypatch):
    solve = cvxpy.Problem.solve

    def inaccurate(self, solver, **options):
        solve(self, solver=solver, **options)
        for variable in self.variables() if solver == "CLARABEL" else ():
            variable.value = factor * variable.value

    monkeypatch.setattr(cvxpy.Problem, "solve", inaccurate)
    problem = observed_problem(gymnasium.make("NIFmmWave-v0"), 0)
    assert problem.relaxed_bound_w("cvxpy") == pytest.approx(problem.relaxed_bound_w(), rel=1e-4)
