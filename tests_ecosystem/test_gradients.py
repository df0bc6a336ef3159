"""`model.outcome` under JAX, and the example for PyTorch Geometric."""

import re
import subprocess
import sys

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model
from support import ROOT, fitted


def started(env_id, **keywords):
    small = fitted(env_id, {"cells": 3, "users_per_cell": 4, "rf_chains": 2, "slots": 4})
    envs = gymnasium.make_vec(env_id, 2, action="power", **small, **keywords)
    envs.reset(seed=0)
    rng, shape = np.random.default_rng(0), (2, 12, 4)
    return envs, envs.settings.max_power_w * 10 ** rng.uniform(-3, -0.5, shape) * rng.choice([0, 1, 1], shape)


REFUSED = ["NIFmmWaveEnergy-v0", "NIFmmWaveFullBuffer-v0", "NIFmmWaveXR-v0"]
CASES = [(env_id, {}) for env_id in nifgym.ENV_IDS if env_id not in REFUSED]
CASES += [("NIFmmWaveUrban-v0", {"precoding": "zf"})]


@pytest.mark.parametrize("env_id", REFUSED)
def test_sleep_and_classes_of_users_are_refused_under_jit_too(env_id):
    envs, power_w = started(env_id)
    with pytest.raises(nifgym.InputError, match="outcome does not model"):
        jax.jit(lambda power_w: model.outcome(envs.network_arrays, power_w, envs.settings))(power_w)


@pytest.mark.parametrize(("env_id", "keywords"), CASES)
def test_jax_gives_a_steps_cost_plainly_and_under_jit_and_vmap(env_id, keywords):
    envs, power_w = started(env_id, **keywords)

    def cost(arrays, power_w):
        return model.outcome(arrays, power_w, envs.settings).user_cost.mean(axis=-1)

    costs = [
        form(envs.network_arrays, jnp.asarray(power_w))
        for form in (cost, jax.jit(cost), jax.jit(jax.vmap(cost)))
    ]
    assert all(isinstance(each, jax.Array) and each.dtype == jnp.float32 for each in costs)
    assert_allclose(costs, [-envs.step(nifgym.power_action(envs.settings, power_w))[1]] * 3, 1e-4)


@pytest.mark.parametrize("softness_db", [0, 2])
@pytest.mark.parametrize("env_id", ["NIFmmWaveZF-v0", "NIFmmWaveTraffic-v0", "NIFmmWaveHandover-v0"])
def test_jaxs_gradients_equal_finite_differences_and_are_finite_at_zero(env_id, softness_db):
    envs, power_w = started(env_id)

    def cost(power_w, arrays=envs.network_arrays):
        result = model.outcome(arrays, power_w, envs.settings, softness_db=softness_db)
        return (result.user_cost - 1e-9 * result.rate_bps).sum()

    gradient_of = jax.jit(jax.vmap(jax.grad(cost)))
    gradient = gradient_of(jnp.asarray(power_w), envs.network_arrays)
    for nudge in 1e-6 * power_w * np.random.default_rng(1).normal(size=(3, *power_w.shape)):
        difference = (cost(power_w + nudge) - cost(power_w - nudge)) / 2
        assert (np.asarray(gradient) * nudge).sum() == pytest.approx(difference, rel=5e-3)
    assert jnp.isfinite(gradient_of(jnp.zeros(power_w.shape), envs.network_arrays)).all()


def test_the_graph_network_beats_nif():
    command = [sys.executable, ROOT / "examples/graph_network.py"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert (
        float(re.search(r"graph network \| +[\d.]+ \| +[-+\d.]+% \[[-+\d.]+, ([-+\d.]+)\]", output)[1]) < -10
    )
