"""Each tuned kernel equals its twin in `nifgym.model`, on seeded random networks and actions."""

import ast
import dataclasses
import pkgutil
import re

import gymnasium
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model, radio
from nifgym._kernels import propagation
from nifgym._kernels.cliques import maximal_cliques
from nifgym._kernels.graph import visiting_order
from nifgym._kernels.power import power_needed_w
from nifgym._kernels.scoring import share_out_rows
from nifgym.model import channel, cost, scheduling
from nifgym.model.cost import shared_out
from nifgym_baselines._kernels.topology import neighbour_lists
from support import ROOT, WorkedScenario, fitted

seeds = pytest.mark.parametrize("seed", range(6))


def random_keywords(rng, seed):
    """The first case is the id as it stands; the second has more slots than one word of bits holds."""
    if seed == 0:
        return {}
    cells = rng.integers(1, 6)
    return {
        "cells": cells,
        "users_per_cell": rng.integers(1, 13, cells),
        "rf_chains": rng.integers(1, 7, cells),
        "slots": 70 if seed == 1 else rng.integers(1, 34),
        "threshold": 10 ** rng.uniform(-2.3, -0.5),
        "max_power_dbm": rng.uniform(15, 35),
        "shortfall_weight": rng.uniform(0, 20),
        "margin_db": rng.uniform(-3, 3),
        "eta": rng.uniform(0, 1),
    }


@pytest.mark.pairwise
@seeds
def test_a_step_is_the_models(env_id, kind, seed):
    rng = np.random.default_rng(seed)
    keywords = fitted(env_id, random_keywords(rng, seed))
    if "FullBuffer" in env_id:  # It has no shortfall to weigh.
        keywords.pop("shortfall_weight", None)
    env = gymnasium.make(env_id, action=kind, detailed_info=True, **keywords).unwrapped
    settings, previous, (observation, _) = env.settings, None, env.reset(seed=seed)
    assert_array_equal(env.network.adjacency, model.interference_graph(env.network.gain, settings.threshold))
    first_i_tilde_w = model.first_i_tilde_w(env.network.path_gain, settings, env.network.side_lobe_gain)
    assert_allclose(nifgym.to_physical(observation, settings)["i_tilde"], first_i_tilde_w, 1e-6)
    for _ in range(3):
        network, action = env.network, rng.uniform(-1.1, 1.1, settings.action_size)
        schedule, power_w = model.decode_action(action, observation, settings)
        observation, reward, _, _, info = env.step(action)
        played = env.last_period
        assert_array_equal(played.schedule, schedule)
        assert_allclose(played.power, power_w, 1e-5)

        period = model.transmit(network, played.power, settings, schedule=schedule, previous=previous)
        assert_allclose(played.rate, period.rate, 1e-6, atol=cut_tail_bps(settings))
        assert_allclose(played.i_tilde, period.i_tilde, 1e-6)
        reporting = schedule.any(axis=1) | settings.static
        assert_allclose(played.channel_gain[reporting], period.channel_gain[reporting], 1e-6)
        period = dataclasses.replace(period, slept=played.slept)
        assert_info_is_the_models(reward, info, period, network, settings)
        assert_observation_is_the_periods(observation, played, settings)
        previous = played


def cut_tail_bps(settings):
    """The kernel's error curves end at 2e-12."""
    return 2e-3 * (settings.rate_model == "mcs")


def assert_info_is_the_models(reward, info, period, network, settings):
    power_w, shortfall = period.power.mean(axis=1), model.shortfall(period)
    kind, due_bps, sent_bps = settings.user_traffic.kind, network.rate_required, period.rate
    if settings.queued:
        waiting_bps = network.backlog_bits / (settings.period_ms / 1e3)
        due_bps, sent_bps = waiting_bps[:, 0], np.minimum(period.rate, waiting_bps.sum(axis=1))
    met_from = np.select([kind == "xr", kind == "full-buffer"], [1, 0], 0.99)
    expected = {
        "power_w": power_w.sum(),
        "unmet": (period.rate < met_from * due_bps).mean(),
        "shortfall": shortfall.mean(),
        "energy_efficiency": sent_bps.sum() / (power_w.sum() or 1),
        "conflicts": cost.conflicts(period, network.adjacency),
        "user_cost": model.user_cost(period, settings),
        "user_power_w": power_w,
        "user_shortfall": shortfall,
    }
    for key, value in expected.items():
        assert_allclose(info[key], value, rtol=1e-6, atol=1e-6, err_msg=key)
    assert_allclose(info["user_rate_bps"], period.rate, 1e-6, atol=cut_tail_bps(settings))
    assert -reward == pytest.approx(expected["user_cost"].mean(), abs=1e-6)


def assert_observation_is_the_periods(observation, period, settings):
    seen = nifgym.to_physical(observation, settings)
    assert_allclose(seen["rate_achieved"], period.rate, 1e-6)
    assert_allclose(seen["power"] * period.schedule.sum(axis=1), period.power.sum(axis=1), 1e-6)
    assert_array_equal(seen["schedule"], period.schedule)
    if settings.static:
        assert_allclose(seen["i_tilde"], period.i_tilde, 1e-5)
        assert_allclose(seen["channel_gain"], period.channel_gain, 1e-5)


@seeds
@pytest.mark.parametrize("path_loss", ["paper", "uma", "umi"])
def test_propagation(path_loss, seed):
    rng = np.random.default_rng(seed)
    heights = {"bs_height_m": rng.uniform(2, 60), "user_height_m": rng.uniform(1.1, 13)}
    settings = nifgym.Settings(
        path_loss=path_loss,
        carrier_ghz=rng.uniform(0.5, 100),
        antennas=rng.integers(1, 65),
        los_model=["3gpp", "printed"][seed % 2],
        **heights if path_loss != "paper" else {},
    )
    law, distance_m, los = (
        propagation.path_loss_law(settings),
        10 ** rng.uniform(-2, 5, 200),
        rng.random(200) < 0.5,
    )
    gain = [propagation.path_gain(*link, law) for link in zip(distance_m, los, strict=True)]
    assert_allclose(-10 * np.log10(gain), radio.path_loss_db(distance_m, los, settings), atol=1e-9)
    chance = [propagation.los_probability(metres, law) for metres in distance_m]
    assert_allclose(chance, radio.los_probability(distance_m, settings), 1e-9)

    azimuth_deg = np.append(rng.uniform(-360, 360, 30), [0, 30, 90, 180, 270])
    lobes = [
        [
            propagation.beam_gain(direction, beam, settings.antennas, 10**-0.6)
            for beam in range(2 * settings.antennas)
        ]
        for direction in propagation.directions(np.radians(azimuth_deg))
    ]
    assert_allclose(lobes, radio.beam_gain(azimuth_deg, settings), 1e-6)


def test_link_factors():
    env = gymnasium.make("NIFmmWave-v0", shadowing_db=6, blockage_rate_hz=3).unwrapped
    env.reset(seed=0)
    clear = WorkedScenario(vars(env.network)).draw(None, None)
    scaled = channel.scale_links(clear, env._simulator.state.link_factors[:, 0].prod(axis=0))
    assert_allclose(env.network.gain, scaled.gain, 1e-6)
    assert_allclose(env.network.path_gain, scaled.path_gain, 1e-6)


def test_the_power_equation():
    cases = 10 ** np.random.default_rng(0).uniform([-6, -9, -3], [4, 3, 0], (500, 3))
    assert_allclose([power_needed_w(*case) for case in cases], model.power_needed_w(*cases.T), 1e-12)


@pytest.mark.parametrize(("nodes", "density"), [(1, 0), (30, 0.04), (12, 1), (90, 0.02), (70, 0.3)])
def test_visiting_order(nodes, density):
    adjacency = nx.to_numpy_array(nx.gnp_random_graph(nodes, density, seed=nodes), dtype=np.int8)
    order = np.empty(nodes, np.int64)
    visiting_order(*neighbour_lists(adjacency), order)
    assert order.tolist() == scheduling.visiting_order(adjacency)


@pytest.mark.parametrize(("nodes", "density"), [(1, 0), (9, 0), (12, 1), (40, 0.7), (64, 0.3), (150, 0.15)])
def test_cliques_match_networkx(nodes, density):
    graph = nx.gnp_random_graph(nodes, density, seed=nodes)
    count, start, members = maximal_cliques(*neighbour_lists(nx.to_numpy_array(graph, dtype=np.int8)))
    found = sorted(sorted(members[start[index] : start[index + 1]]) for index in range(count))
    assert found == sorted(sorted(clique) for clique in nx.find_cliques(graph) if len(clique) > 1)


@pytest.mark.parametrize("present", [[1, 1, 1, 1, 1], [1, 0, 0, 1, 1], [0, 0, 0, 0, 0]])
def test_a_cells_cost_is_shared_among_present_users_as_in_the_model_and_keeps_its_mean(present):
    amounts, cell = np.random.default_rng(0).uniform(size=(1, 4)), np.array([[3, 0, 3, 3, 1]])
    present = np.array([present], bool)
    (shares,) = share_out_rows(np.zeros(1, np.int64), amounts, cell, present)
    assert_allclose(shares, shared_out(amounts[0], cell[0], present[0]))
    assert shares.mean() == pytest.approx(amounts.mean())
    assert (shares > 0).tolist() == (present[0] | ~present.any()).tolist()


def test_each_batch_kernel_names_a_twin_that_exists():
    for path in set((ROOT / "nifgym/_kernels").glob("*.py")) - {ROOT / "nifgym/_kernels/draws.py"}:
        source = path.read_text()
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef) and re.fullmatch(r"[a-z]\w+_rows", node.name):
                assert re.search(r"Twin: .*`model\.", ast.get_docstring(node) or ""), node.name
        for name in re.findall(r"`(model\.[\w.]+)`", source):
            assert callable(pkgutil.resolve_name(f"nifgym.{name}")), name
