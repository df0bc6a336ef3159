"""Any two features work together, or are refused by name as `refusals.json` says.

CI tries every refusal and a share of the rest. `make test-slow` tries the others.
"""

import dataclasses
import pickle
import re

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from features import SMALL, Shower, all_features, all_pairs, keywords_of
from nifgym import model
from playing import ENV_ID, PLAYERS, new_policy, setting_of, singly, with_kind_for
from refusals import STORED, is_refused

QUICK_PAIRS = 30
STATING_POWERS = ("nif", "is", "nif-olla", "closed-loop", "pf", "max-weight")
SWITCHES = ("file_rate_hz",)  # Any rate of files replaces the required rates with queues.
# A policy, what it is shown, and one that knows less and otherwise plans from the same reports.
KNOWING_MORE = [
    ("oracle", {}, "closed-loop"),
    ("wmmse", {"cross_gains": True}, "nif-olla"),
    ("pretrained", {"cross_gains": True}, "pretrained"),
]

pytestmark = pytest.mark.filterwarnings("ignore::nifgym.InputWarning")


def pairs():
    """Those that work. The quick share has every feature in it."""
    everything = [pair for pair in all_pairs() if not is_refused(*pair)]
    unseen = {feature.name for feature in all_features()}
    for place, index in enumerate(np.random.default_rng(0).permutation(len(everything))):
        names = [feature.name for feature in everything[index]]
        is_quick = place < QUICK_PAIRS or unseen.intersection(names)
        unseen.difference_update(names)
        yield pytest.param(
            *everything[index], id=" + ".join(names), marks=() if is_quick else pytest.mark.slow
        )


@pytest.mark.parametrize(
    ("first", "second"), [pair for pair in all_pairs() if is_refused(*pair)], ids=lambda feature: feature.name
)
def test_a_stored_refusal_stays_and_names_a_keyword(first, second):
    with pytest.raises(nifgym.InputError) as refusal:
        policy, environment, keywords = setting_of(first, second)
        singly(policy, keywords), PLAYERS[environment](policy, keywords)
    assert {*first.keywords, *second.keywords} & set(re.findall(r"\w+", str(refusal.value)))


def test_each_stored_refusal_is_of_one_pair_that_exists():
    assert sum(map(len, STORED.values())) == sum(is_refused(*pair) for pair in all_pairs())


@pytest.mark.parametrize(("first", "second"), list(pairs()))
def test_any_other_pair_works(first, second):
    """If a new refusal here is meant, store it by running `refusals.py`."""
    policy, environment, keywords = setting_of(first, second)
    alone, together = singly(policy, keywords), PLAYERS[environment](policy, keywords)
    if policy != "random" or environment in (
        "multi-agent",
        "benchmark",
        "command line",
    ):  # One stream a batch.
        assert_allclose(together, alone, rtol=1e-6 if environment in ("per-user", "stable-baselines3") else 0)
    if environment is None:
        assert_a_step_is_the_models(keywords)
        assert_a_copy_goes_on_alike(policy, keywords)
        fits_full = policy in STATING_POWERS and "traffic" not in keywords  # XR's margins are above 6 dB.
        assert_the_action_kinds_agree(policy if fits_full else "nif", keywords)
        for keyword in filter(None, (first.keyword, second.keyword)):
            assert_a_tiny_change_has_a_tiny_effect(policy, keywords, keyword)
        if not (first.policy or second.policy):
            assert_knowing_more_is_no_worse(keywords_of(first, second))


@pytest.mark.parametrize(("knowing", "shown", "other"), KNOWING_MORE, ids=[each[0] for each in KNOWING_MORE])
def test_a_policy_that_wastes_what_it_knows_is_caught(knowing, shown, other):
    assert costs_no_more(knowing, shown, other, SMALL)
    assert not costs_no_more(knowing, shown | {"margin_db": 2.0}, other, SMALL)  # It sends 2 dB too much.


def assert_a_step_is_the_models(keywords):
    env, rng, previous = gymnasium.make(ENV_ID, **keywords).unwrapped, np.random.default_rng(0), None
    settings = env.settings
    env.reset(seed=0)
    for _ in range(3):
        network, action = env.network, rng.uniform(-1, 1, settings.action_size)
        schedule, power_w = model.decode_action(action, env.dict_observation, settings)
        reward, played = env.step(action)[1], env.last_period
        if settings.outer_loop == "agent":
            offset = 10.0 ** settings.action_layout.split(action.astype(np.float32))["link_offset"]
            network = dataclasses.replace(network, assumed_sinr_per_w=network.assumed_sinr_per_w / offset)
        assert_array_equal(played.schedule, schedule)
        assert_allclose(played.power, power_w, 1e-5)
        previous = model.transmit(network, played.power, settings, schedule=schedule, previous=previous)
        cut_tail_bps = 4e-3 * (settings.rate_model == "mcs")  # The kernel's error curves end at 2e-12.
        assert_allclose(played.rate, previous.rate, 1e-6, atol=cut_tail_bps)
        assert_allclose(played.i_tilde, previous.i_tilde, 1e-6)
        previous = dataclasses.replace(previous, slept=played.slept)
        expected = (
            settings.reward(previous) if settings.reward else -model.user_cost(previous, settings).mean()
        )
        assert reward == pytest.approx(expected, abs=1e-6)


def assert_a_copy_goes_on_alike(name, keywords):
    def go_on(env, policy, observation):
        for _ in range(2):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
        return observation, reward

    env = gymnasium.make(ENV_ID, **keywords)
    policy = new_policy(name, env)
    running = env, policy, go_on(env, policy, env.reset(seed=0)[0])[0]
    copied = pickle.loads(pickle.dumps(running))
    assert go_on(*copied)[1] == go_on(*running)[1]


def assert_the_action_kinds_agree(name, keywords):
    """`full` and `power` can both state what these policies decide in the first period."""

    def power(kind):
        env = gymnasium.make(ENV_ID, **keywords | {"action": kind}).unwrapped
        env.step(new_policy(name, env).predict(env.reset(seed=0)[0])[0])
        return env.last_period.power / env.settings.max_power_w

    assert_allclose(power("power"), power("full"), 1e-4, atol=2e-4)  # The scale of `power` ends at 1e-4.


def assert_a_tiny_change_has_a_tiny_effect(name, keywords, keyword):
    """From the value in use, and from the default too if that is zero or empty."""
    value, default = keywords[keyword], nifgym.Settings.model_fields[keyword].default
    if keyword == "effects":
        changes = [((), [Shower(0)]), (value, [Shower(1 + 1e-9)])]
    elif isinstance(value, float | tuple) and not keyword.endswith("panel"):
        from_zero = not np.any(default) and default is not None and keyword not in SWITCHES
        changes = [(value, np.multiply(value, 1 + 1e-9)), *[(default, 1e-9)] * from_zero]
    else:
        return
    for change in changes:
        try:
            before, after = (singly(name, keywords | {keyword: each}) for each in change)
        except nifgym.InputError as error:  # Another keyword needs this one to be on.
            assert change[0] is default and "would have no effect" in str(error)
        else:
            assert after.mean() == pytest.approx(before.mean(), rel=0.02, abs=1e-4), (keyword, change)


def assert_knowing_more_is_no_worse(given):
    """`margin_db` is there to spoil exact plans."""
    plain = {name: given[name] for name in given.keys() - {"action", "reward", "cross_gains", "margin_db"}}
    plain = {
        name: plain[name] for name in plain.keys() - {"objective", "delay_weight"}
    }  # None plans for these.
    for knowing, shown, other in KNOWING_MORE:
        if knowing == "wmmse" and plain.get("fading") and "speed_kmh" in plain:
            # Its margin was tuned without fading, and its reports hold the last period's fades.
            shown = shown | {"margin_db": 2.0}
        if knowing != "wmmse" or plain.get("precoding") != "zf":
            assert costs_no_more(knowing, shown, other, plain), knowing


def costs_no_more(knowing, shown, other, plain):
    """Within a tenth on most networks, since a local search may lose some. Three can be unlucky."""

    def costs(name, keywords, networks):
        keywords = with_kind_for(name, keywords)
        if "network_seed" not in keywords:
            return singly(name, keywords, episodes=networks).mean(axis=1)
        # Every episode would be the same network.
        seeded = (keywords | {"network_seed": keywords["network_seed"] + step} for step in range(networks))
        return np.array([singly(name, each, episodes=1).mean() for each in seeded])

    def on_most(networks):
        return np.mean(costs(knowing, plain | shown, networks) <= 1.1 * costs(other, plain, networks)) > 0.5

    return on_most(3) or on_most(31)
