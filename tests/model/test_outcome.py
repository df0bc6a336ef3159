"""`model.outcome` against steps, the plain model and finite differences. JAX is in tests_ecosystem."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model
from support import fitted

SMALL = {"cells": 3, "users_per_cell": [5, 1, 4], "rf_chains": [2, 2, 3], "slots": 4}
KINDS = {
    "plain": SMALL,
    "zero-forcing": SMALL | {"precoding": "zf"},
    "queues and NR": SMALL | {"file_rate_hz": 30.0, "rate_model": "nr", "deadline_periods": 1},
    "the MCS link": SMALL | {"rate_model": "mcs"},
    "margin": SMALL | {"margin_db": 3.0},
    "less margin": SMALL | {"margin_db": -3.0},
    "varying cells": {
        "cells": 3,
        "users_per_cell": 3,
        "rf_chains": 2,
        "slots": 4,
        "association": "strongest",
    },
}
KINDS["varying zero-forcing"] = KINDS["varying cells"] | {"precoding": "zf"}


def started(env_id="NIFmmWave-v0", count=2, **keywords):
    envs = gymnasium.make_vec(env_id, count, **keywords | {"action": "power", "detailed_info": True})
    envs.reset(seed=0)
    return envs


def powers(envs, rng, wild=False):
    """A third are silent. Wild ones also leave the scale at both ends, and tie."""
    settings = envs.settings
    shape = (envs.num_envs, settings.users, settings.slots)
    decades = rng.uniform(-6, 1, shape).round(0) if wild else rng.uniform(-3, -0.5, shape)
    return settings.max_power_w * 10**decades * rng.choice([0, 1, 1, *[-1] * wild], shape)


def assert_equals_steps(envs, steps=6):
    rng = np.random.default_rng(0)
    for step in range(steps):
        power_w = powers(envs, rng, wild=step % 2)
        result = model.outcome(envs.network_arrays, power_w, envs.settings)
        _, reward, _, _, info = envs.step(nifgym.power_action(envs.settings, power_w))
        assert_allclose(result.power_w, [period.power for period in envs.last_periods], 1e-5)
        assert_allclose(result.rate_bps, info["user_rate_bps"], 1e-5, atol=1)
        assert_allclose(result.shortfall, info["user_shortfall"], atol=1e-5)
        assert_allclose(result.user_cost.mean(axis=1), -reward, 1e-5)


@pytest.mark.parametrize("env_id", nifgym.ENV_IDS)
def test_it_equals_a_step_on_every_id(env_id):
    without_classes = {"traffic": None} | ({"doppler_hz": 50, "fading": True} if "XR" in env_id else {})
    assert_equals_steps(started(env_id, objective="power", delay_weight=0, sleep=False, **without_classes))


@pytest.mark.parametrize("keywords", [{"objective": "energy"}, {"sleep": True}, {"delay_weight": 1}])
def test_it_refuses_by_name_what_it_does_not_model(keywords):
    envs = started(**KINDS["queues and NR"] | keywords)
    with pytest.raises(nifgym.InputError, match=f"does not model {next(iter(keywords))}"):
        model.outcome(envs.network_arrays, powers(envs, np.random.default_rng(0)), envs.settings)


@pytest.mark.parametrize("kind", KINDS)
def test_it_equals_a_step_on_uneven_networks(kind):
    assert_equals_steps(started(**KINDS[kind]))


@pytest.mark.parametrize("level", [1, 0.1, 1e-3])
def test_powers_that_nearly_tie_are_ranked_as_in_a_step(level):
    envs = started(**SMALL)
    power_w = level * envs.settings.max_power_w * (1 - 1e-6 * np.random.default_rng(0).random((2, 10, 4)))
    sent_w = model.outcome(envs.network_arrays, power_w, envs.settings).power_w
    envs.step(nifgym.power_action(envs.settings, power_w))
    assert np.array_equal(sent_w > 0, [period.schedule for period in envs.last_periods])


@pytest.mark.parametrize("loss_db", [150, 200, np.inf])
def test_it_equals_a_step_under_zero_forcing_with_users_that_hear_next_to_nothing(loss_db):
    class Wall(nifgym.Effect):
        def link_loss_db(self, network, period, rng):
            return np.where(np.arange(10)[:, None] % 4 == 0, loss_db, np.zeros((10, 3)))

    assert_equals_steps(started(effects=[Wall()], **KINDS["zero-forcing"]), 2)


def test_it_serves_nobody_out_of_reach():
    eager = {"handover_margin_db": 0, "time_to_trigger_ms": 0, "fading": True, "cells": 6}
    envs = started("NIFmmWaveHandover-v0", **fitted("NIFmmWaveHandover-v0", eager))
    while envs.network_arrays.reachable.all():
        assert not envs.step(np.zeros(envs.action_space.shape))[3].any()
    assert_equals_steps(envs, 1)


@pytest.mark.parametrize("env_id", ["NIFmmWaveZF-v0", "NIFmmWaveTraffic-v0", "NIFmmWaveHandover-v0"])
def test_the_arrays_are_the_networks(env_id):
    envs = started(env_id)
    envs.step(np.zeros(envs.action_space.shape))
    for name, values in envs.network_arrays._asdict().items():
        each = [getattr(network, name) for network in envs.networks]
        assert each == [None, None] if values is None else np.array_equal(values, each), name


def test_a_single_environment_is_a_batch_of_one_and_more_axes_try_more_powers():
    env, rng = (
        gymnasium.make("NIFmmWave-v0", **KINDS["varying zero-forcing"]).unwrapped,
        np.random.default_rng(0),
    )
    env.reset(seed=0)
    power_w = rng.uniform(0, 0.1, (3, 1, 9, 4))
    together = model.outcome(env.network_arrays, power_w, env.settings).user_cost
    assert_allclose(
        together, [model.outcome(env.network_arrays, each, env.settings).user_cost for each in power_w]
    )


@pytest.mark.parametrize("softness_db", [0, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_torchs_gradients_equal_finite_differences(kind, softness_db):
    torch, envs, rng = pytest.importorskip("torch"), started(**KINDS[kind]), np.random.default_rng(1)
    power_w, arrays = powers(envs, rng), envs.network_arrays

    def cost(power_w):
        return (
            model.outcome(arrays, power_w, envs.settings, softness_db=softness_db).user_cost.sum(-1).sum(-1)
        )

    tensor = torch.tensor(power_w, requires_grad=True)
    (gradient,) = torch.autograd.grad(cost(tensor), tensor)
    nudges = 1e-6 * power_w * rng.normal(size=(5, *power_w.shape))
    differences = (cost(power_w + nudges) - cost(power_w - nudges)) / 2
    assert_allclose((gradient.numpy() * nudges).sum(axis=(1, 2, 3)), differences, 1e-4)
    assert differences.all()

    for values in (tensor.detach().float(), torch.zeros(power_w.shape)):
        total = cost(values.requires_grad_())
        assert total.dtype == torch.float32 and torch.autograd.grad(total, values)[0].isfinite().all()
        assert total.item() == pytest.approx(cost(values.detach().double().numpy()), rel=1e-4)


@pytest.mark.parametrize("half", ["float16", "bfloat16"])
@pytest.mark.parametrize("kind", ["plain", "zero-forcing"])
def test_half_precision_changes_neither_costs_nor_gradients(kind, half):
    torch, envs = pytest.importorskip("torch"), started(**KINDS[kind], max_power_dbm=46)
    arrays, half = envs.network_arrays, getattr(torch, half)
    rounded = torch.tensor(powers(envs, np.random.default_rng(0)), dtype=half)
    power_w = rounded.float().requires_grad_()
    true = model.outcome(arrays, power_w, envs.settings, softness_db=1).user_cost
    with torch.autocast("cpu", half):
        cast = [
            model.outcome(arrays, each, envs.settings, softness_db=1).user_cost for each in (power_w, rounded)
        ]
    assert all(torch.equal(cost, true) for cost in cast)
    assert torch.equal(*(torch.autograd.grad(cost.sum(), power_w)[0] for cost in (cast[0], true)))


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("name", ["gain", "rate_required"])
def test_arrays_that_float16_has_ruined_are_refused(name):
    envs = started(**SMALL)
    arrays = envs.network_arrays._replace(**{name: getattr(envs.network_arrays, name).astype(np.float16)})
    with pytest.raises(nifgym.InputError, match=f"{name} is float16"):
        model.outcome(arrays, np.zeros((2, 10, 4)), envs.settings)


def test_at_zero_power_the_slope_is_that_of_starting_to_send():
    torch, envs = pytest.importorskip("torch"), started(count=1, **SMALL)
    settings, network, power_w = envs.settings, envs.networks[0], np.zeros((10, 4))
    power_w[[0, 1, 6], 0], power_w[0, 1] = 0.01, 0.02
    tensor = torch.tensor(power_w[None], requires_grad=True)
    model.outcome(envs.network_arrays, tensor, settings).user_cost.sum().backward()

    def cost(power_w):
        return model.user_cost(model.transmit(network, power_w, settings), settings).sum()

    for entry in [(2, 1), (3, 1), (5, 0), (7, 0), (9, 3)]:
        nudged = power_w.copy()
        nudged[entry] = 1e-11
        assert tensor.grad[0][entry].item() == pytest.approx((cost(nudged) - cost(power_w)) / 1e-11, rel=1e-3)
    assert tensor.grad[0, 2, 0] == 0  # Its cell's chains are taken.


@pytest.mark.parametrize("kind", KINDS)
def test_the_soft_form_tends_to_the_hard_one_and_keeps_to_the_chains(kind):
    envs = started(**KINDS[kind])
    arrays, settings, power_w = envs.network_arrays, envs.settings, powers(envs, np.random.default_rng(2))
    hard, nearly = (model.outcome(arrays, power_w, settings, softness_db=each) for each in (0, 0.01))
    assert_allclose(nearly.user_cost, hard.user_cost, atol=0.01)

    power_w += 1e-3 * settings.max_power_w
    shares = (
        model.outcome(arrays, power_w, settings, softness_db=3).power_w
        / power_w
        / 10 ** (settings.margin_db / 10)
    )
    member = (arrays.cell[:, None] == np.arange(3)[:, None]).astype(float)
    expected = np.minimum(member.sum(axis=-1), settings.rf_chains)[..., None]
    assert_allclose(member @ shares, expected.repeat(4, axis=-1), atol=1e-5)


def test_only_the_soft_form_tells_a_dropped_user_to_raise_its_power():
    torch, envs = (
        pytest.importorskip("torch"),
        started(count=1, cells=1, users_per_cell=3, rf_chains=2, slots=1),
    )
    power_w = torch.tensor([[[0.02], [0.02], [0.01]]], requires_grad=True)
    hard, soft = (
        torch.autograd.grad(
            model.outcome(envs.network_arrays, power_w, envs.settings, softness_db=each).rate_bps[0, 2],
            power_w,
        )[0]
        for each in (0, 1)
    )
    assert not hard.any() and soft[0, 2] > 0 > soft[0, 0]


def test_it_stays_on_the_device_of_the_powers():
    torch, envs = pytest.importorskip("torch"), started(**KINDS["zero-forcing"])
    result = model.outcome(envs.network_arrays, torch.zeros((2, 10, 4), device="meta"), envs.settings)
    assert {values.device.type for values in result} == {"meta"}


def test_a_nan_is_not_taken_for_silence():
    envs = started(**SMALL)
    power_w = powers(envs, np.random.default_rng(0))
    power_w[0, 0, 0] = np.nan
    with np.errstate(invalid="ignore"):
        cost = model.outcome(envs.network_arrays, power_w, envs.settings).user_cost.mean(axis=1)
    assert np.isnan(cost).tolist() == [True, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power_w": np.zeros((2, 40))}, r"power_w has shape \(2, 40\)"),
        ({"power_w": np.zeros((1, 10, 4))}, r"need \(2, 10, 4\)"),
        ({"power_w": np.zeros((2, 10, 4), complex)}, "real numbers"),
        ({"arrays": []}, "network_arrays"),
        ({"settings": nifgym.Settings(**KINDS["zero-forcing"])}, "phase is None"),
        ({"settings": nifgym.Settings(**KINDS["queues and NR"])}, "backlog_bits is None"),
        ({"settings": nifgym.Settings(**SMALL | {"users_per_cell": [4, 1, 5]})}, "cells are not those"),
        ({"softness_db": -1}, "softness_db"),
    ],
)
def test_what_does_not_fit_is_refused(change, message):
    envs = started(**SMALL)
    given = {"arrays": envs.network_arrays, "power_w": np.zeros((2, 10, 4)), "settings": envs.settings}
    with pytest.raises(nifgym.InputError, match=message):
        model.outcome(**given | change)


def test_the_soft_mcs_link_leads_to_better_powers_than_a_random_search():
    torch = pytest.importorskip("torch")
    envs = started(
        count=8, cells=2, users_per_cell=2, rf_chains=2, slots=4, rate_model="mcs", outer_loop="off"
    )
    settings, log_power = envs.settings, torch.full((8, 4, 1), -2.0, requires_grad=True)

    def power_w():
        return settings.max_power_w * log_power.exp().expand(8, 4, 4)

    for _ in range(2):  # So that the reports are real ones.
        envs.step(nifgym.power_action(settings, power_w().detach().numpy()))
    arrays, optimiser = envs.network_arrays, torch.optim.Adam([log_power], 0.05)
    for _ in range(100):
        optimiser.zero_grad()
        model.outcome(arrays, power_w(), settings, softness_db=0.1).user_cost.mean().backward()
        optimiser.step()
    tried_w = settings.max_power_w * np.exp(np.random.default_rng(0).uniform(-7, 0, (3000, 8, 4, 1))).repeat(
        4, -1
    )
    searched = model.outcome(arrays, tried_w, settings).user_cost.mean(axis=-1).min(axis=0)
    played = -envs.step(nifgym.power_action(settings, power_w().detach().numpy()))[1]
    assert np.mean(played < searched) > 0.5


def test_it_refuses_classes_by_name():
    envs = started(**SMALL, objective="sum-rate")
    with pytest.raises(nifgym.InputError, match="does not model traffic"):
        model.outcome(envs.network_arrays, powers(envs, np.random.default_rng(0)), envs.settings)
