"""Any two features work together, or are refused by name. `make test-slow` tries all, and CI a share."""

import pickle
import re

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from features import SMALL, Shower, all_features, all_pairs
from nifgym import model
from playing import ENV_ID, PLAYERS, new_policy, singly, with_kind_for

QUICK_PAIRS = 150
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
    """The quick share has every feature in it."""
    everything, unseen = all_pairs(), {feature.name for feature in all_features()}
    for place, index in enumerate(np.random.default_rng(0).permutation(len(everything))):
        names = [feature.name for feature in everything[index]]
        is_quick = place < QUICK_PAIRS or unseen.intersection(names)
        unseen.difference_update(names)
        yield pytest.param(
            *everything[index], id=" + ".join(names), marks=() if is_quick else pytest.mark.slow
        )


@pytest.mark.parametrize(("first", "second"), list(pairs()))
def test_a_pair_works_or_is_refused_by_name(first, second):
    own = {
        feature.keyword: feature.keywords[feature.keyword] for feature in (first, second) if feature.keyword
    }
    given = SMALL | first.keywords | second.keywords | own
    policy, environment = first.policy or second.policy or "nif", first.environment or second.environment
    try:
        keywords = with_kind_for(policy, given)
        if environment in ("benchmark", "command line"):  # They choose the kind themselves.
            keywords = with_kind_for(policy, {name: given[name] for name in given.keys() - {"action"}})
        alone, together = singly(policy, keywords), PLAYERS[environment](policy, keywords)
    except nifgym.InputError as error:
        names = {*first.keywords, *second.keywords, *(["action"] if "action" in given else [])}
        assert names & set(re.findall(r"\w+", str(error))), error
        return
    if policy != "random" or environment in (
        "multi-agent",
        "benchmark",
        "command line",
    ):  # One stream a batch.
        assert_allclose(together, alone, rtol=1e-6 if environment in ("per-user", "stable-baselines3") else 0)
    if environment is None:
        assert_a_step_is_the_models(keywords)
        assert_a_copy_goes_on_alike(policy, keywords)
        assert_the_action_kinds_agree(policy if policy in STATING_POWERS else "nif", keywords)
        for keyword in own:
            assert_a_tiny_change_has_a_tiny_effect(policy, keywords, keyword)
        if not (first.policy or second.policy):
            assert_knowing_more_is_not_far_worse(given)


def assert_a_step_is_the_models(keywords):
    env, rng, previous = gymnasium.make(ENV_ID, **keywords).unwrapped, np.random.default_rng(0), None
    settings = env.settings
    env.reset(seed=0)
    for _ in range(3):
        network, action = env.network, rng.uniform(-1, 1, settings.action_size)
        schedule, power_w = model.decode_action(action, env.dict_observation, settings)
        reward, played = env.step(action)[1], env.last_period
        assert_array_equal(played.schedule, schedule)
        assert_allclose(played.power, power_w, 1e-5)
        previous = model.transmit(network, played.power, settings, schedule=schedule, previous=previous)
        assert_allclose([played.rate, played.i_tilde], [previous.rate, previous.i_tilde], 1e-6)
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


def assert_knowing_more_is_not_far_worse(given):
    """On the median network, since a local search may lose one. `margin_db` is there to spoil exact plans."""
    plain = {name: given[name] for name in given.keys() - {"action", "reward", "cross_gains", "margin_db"}}

    def holds(knowing, shown, other, episodes):
        more, less = (
            np.median(singly(name, with_kind_for(name, keywords), episodes=episodes).mean(axis=1))
            for name, keywords in ((knowing, plain | shown), (other, plain))
        )
        return more < 1.5 * less + 0.05

    for pair in KNOWING_MORE:
        if pair[0] != "wmmse" or plain.get("precoding") != "zf":
            assert holds(*pair, episodes=3) or holds(*pair, episodes=31), pair  # Three can be unlucky.
