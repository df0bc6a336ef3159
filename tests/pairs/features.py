"""Every feature, from the table of keywords. A new keyword joins by itself, with a value from its type."""

import functools
import itertools
from typing import Literal, NamedTuple, get_args, get_origin

import gymnasium
import numpy as np

import nifgym

SMALL = {"cells": 2, "users_per_cell": 4, "rf_chains": 2, "slots": 8, "periods": 6}
ENVIRONMENTS = ("sync", "stable-baselines3", "per-user", "multi-agent", "benchmark", "command line")


class Shower(nifgym.Effect):
    def __init__(self, most_db=1.0):
        self.most_db = most_db

    def link_loss_db(self, network, period, rng):
        return rng.uniform(0, self.most_db, network.path_gain.shape)


class Scattered(nifgym.Scenario):
    def draw(self, settings, rng):
        users, cell = settings.users, settings.user_cell
        path_gain = 10 ** rng.uniform(-12, -11, (users, settings.cells))
        path_gain[np.arange(users), cell] = 10 ** rng.uniform(-10, -9, users)
        gain = path_gain[:, cell] * (0.25 + 10 * np.eye(users))
        places = {"bs_xy": np.zeros((settings.cells, 2)), "user_xy": np.ones((users, 2))}
        return nifgym.Network(**places, cell=cell, gain=gain, path_gain=path_gain)


def narrow_beams(azimuth_deg):
    return 0.1 + 14 * np.cos(np.radians(azimuth_deg[:, None] - 15 * np.arange(24)) / 2) ** 800


def sum_rate(period):
    return period.rate.sum() / 1e9


def linear_power(chain_share, power_share):
    return 1 + chain_share + power_share


# For keywords whose type and default do not suggest a value.
EXAMPLES = {
    "area_square_m": [23.0],  # No user below stands on a line.
    "beam_pattern": [narrow_beams],
    "beams": [[(-30, 100), (0, 100), (30, 100)]],
    "bs_height_m": [20.0],
    "indoor_share": [0.2],
    "bs_positions": [
        [[0, 0], [160, 80], [0, 180]],
        {"x": [0, 0, 160], "y": [0, 0, 80], "azimuth": [20, 170, 260], "tilt": [2, 6, 4]},
    ],
    "cells": [3, 7],
    "centre": [(100, 100)],
    "channels": ["munich"],
    "columns": [{"x": 2, "y": 1}],
    "deadline_periods": [5],
    "effects": [[Shower()]],
    "margin_db": [-1.0, 1.0],
    "network_seed": [1],
    "path_loss": ["uma", "umi"],
    "period_ms": [43.0],
    "power_model": ["3gpp-cat1", "earth", linear_power],
    "rate_required_bps": [2e8],
    "refresh_periods": [5],
    "reward": [sum_rate],
    "scenario": [Scattered()],
    "sectors": [3, "file"],
    "shadowing_db": [4.0, "3gpp"],
    "spectral_efficiency": [(0.1, 0.5), (2, 5)],
    "time_to_trigger_ms": [50.0],
    "trace_pause_s": [5.0],
    "traffic": [
        [
            {
                "kind": "xr",
                "share": 0.5,
                "rate_bps": 2e8,
                "frame_rate_hz": 15,
                "deadline_ms": 120,
                "weight": 2,
            },
            {"kind": "ftp", "share": 0.25, "file_rate_hz": 25},
            {"kind": "rate"},
        ]
    ],
    "user_trace": [
        {
            "time": [time + user / 7 for user in range(8) for time in (0, 1)],
            "id": [user for user in range(8) for _ in range(2)],
            "x": [150 * np.cos(user) + 9 * time for user in range(8) for time in (0, 1)],
            "y": [80 * np.sin(2 * user) for user in range(8) for _ in range(2)],
        }
    ],
    "user_positions": [
        [
            [x + 50 * np.cos(turn), y + 50 * np.sin(turn)]
            for x, y in [(0, 0), (150, 87), (0, 173)]
            for turn in range(12)
        ]
    ],
}


class Feature(NamedTuple):
    name: str
    keywords: dict
    keyword: str | None = None
    """The one among `keywords` that it is about. The others make that one count."""
    environment: str | None = None
    policy: str | None = None


def values_of(name):
    field = nifgym.Settings.model_fields[name]
    in_ids = [gymnasium.spec(env_id).kwargs.get(name) for env_id in nifgym.ENV_IDS]
    if name in EXAMPLES:
        return EXAMPLES[name]
    if get_origin(field.annotation) is Literal:
        return [value for value in get_args(field.annotation) if value != field.default]
    if field.annotation is bool:
        return [not field.default]
    if name not in SMALL and (used := [value for value in in_ids if value is not None]):
        return [tuple(used[0]) if isinstance(used[0], tuple) else used[0]]  # An id's own would give way.
    if name in SMALL or field.annotation is int:
        return [(SMALL.get(name, field.default) or 0) + 1]
    if field.annotation is float:
        return [field.default + min(abs(field.default) / 4, 3) if field.default else 1.0]
    raise AssertionError(f"Give {name} a value in EXAMPLES.")


def _is_accepted(keywords):
    try:
        nifgym.NIFEnv(**SMALL | keywords)
    except nifgym.InputError:
        return False
    return True


def _enabled(alone, others):
    """With the fewest other keywords that keep it from being refused as idle."""
    for count in range(3):
        for enablers in itertools.combinations(others, count):
            if _is_accepted(keywords := functools.reduce(dict.__or__, [*enablers, alone])):
                return keywords
    raise AssertionError(f"No two other keywords make {alone} possible.")


@functools.cache
def all_features():
    alone = [{name: value} for name in nifgym.Settings.model_fields for value in values_of(name)]
    features = []
    for keywords in alone:
        ((name, value),) = keywords.items()
        shown = {dict: "sheet", list: "list"}.get(type(value), getattr(value, "__name__", value))
        title = f"{name}={shown}" if len(values_of(name)) > 1 else name
        enablers = [each for each in alone if "traffic" not in each]  # It would rule out its short forms.
        features.append(Feature(title, _enabled(keywords, enablers), name))
    features.append(Feature("max_episode_steps", {"max_episode_steps": 4}))
    features += [Feature(kind, {}, environment=kind) for kind in ENVIRONMENTS]
    needs = {"wmmse": {"cross_gains": True}, "load-aware": {"handover": True, "steering": True}}
    return features + [Feature(name, needs.get(name, {}), policy=name) for name in nifgym.policy_names()]


def keywords_of(first, second):
    """Each feature's own keyword wins over those that only enable the other."""
    own = {each.keyword: each.keywords[each.keyword] for each in (first, second) if each.keyword}
    return SMALL | first.keywords | second.keywords | own


def all_pairs():
    """But for two values of one thing."""
    return [
        (first, second)
        for first, second in itertools.combinations(all_features(), 2)
        if not any(own and own == other for own, other in zip(first[2:], second[2:], strict=True))
    ]
