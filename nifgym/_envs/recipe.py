"""What an id stands for, also one that a user registered, in a form that can travel to a worker."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator

from nifgym._envs.registration import ENV_IDS
from nifgym._envs.single import NIFEnv
from nifgym._settings import Settings
from nifgym._spaces import action_space, observation_space
from nifgym._support.errors import InputError, InputWarning, suggestion
from nifgym._support.references import import_module


class EnvRecipe(NamedTuple):
    env_id: str
    env_class: type[NIFEnv]
    keywords: dict[str, Any]
    """They may hold `max_episode_steps`."""

    @classmethod
    def of(cls, env_id: str, keywords: Mapping[str, Any] | None = None) -> "EnvRecipe":
        """The id with `keywords` on top. Whatever of the id could not be honoured is refused."""
        spec = _registered(env_id)
        if spec.additional_wrappers:
            names = ", ".join(wrapper.name for wrapper in spec.additional_wrappers)
            raise InputError(
                f"{env_id!r} is registered with wrappers ({names}), which would be left out here. Name the "
                "plain id and apply them yourself; for the benchmark, with nifgym.Wrapped(policy, wrap)."
            )
        limit = {"max_episode_steps": spec.max_episode_steps} if spec.max_episode_steps else {}
        return cls(env_id, _class_of(spec), {**spec.kwargs, **limit, **(keywords or {})})

    def settings(self) -> Settings:
        """Read and check the input, with its warnings. `make` stays quiet, since it is called many times."""
        return time_limited_env(self.env_class, self.keywords).settings

    def make(self, **overrides: Any) -> NIFEnv:
        keywords = self.keywords | overrides
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            env = time_limited_env(self.env_class, keywords)
        expected = (observation_space(env.settings), action_space(env.settings))
        if (env.observation_space, env.action_space) != expected:
            raise InputError(
                f"{self.env_id!r} changes the observation or action space, so the reference policies could "
                "not play it. Make that change a wrapper, and benchmark with nifgym.Wrapped(policy, wrap)."
            )
        keywords.pop("max_episode_steps", None)
        env.spec = EnvSpec(self.env_id.rpartition(":")[2], self.env_class, kwargs=keywords)
        return env

    def plain_keywords(self) -> dict[str, Any]:
        """The keywords, for a use that goes straight to the simulator and so would skip a subclass."""
        if self.env_class is not NIFEnv:
            raise InputError(
                f"{self.env_id!r} is registered over the subclass {self.env_class.__name__}, whose code "
                "would not run here. Only gymnasium.make and the benchmark can honour it."
            )
        return self.keywords


def time_limited_env(env_class: type[NIFEnv], keywords: Mapping[str, Any]) -> NIFEnv:
    """An environment that plays as it would behind the `TimeLimit` of any `max_episode_steps`."""
    own = dict(keywords)
    limit = own.pop("max_episode_steps", None)
    env = env_class(**own)
    env._simulator.limit_time(limit)
    return env


def _registered(env_id: str) -> EnvSpec:
    if not isinstance(env_id, str):
        raise InputError(f"The environment must be given by its id, such as {ENV_IDS[0]!r}, not {env_id!r}.")
    module, _, name = env_id.rpartition(":")
    if module:
        import_module(module)
    if name not in gymnasium.registry:
        raise InputError(f"Unknown environment {env_id!r}. {suggestion(name, ENV_IDS)}")
    return gymnasium.registry[name]


def _class_of(spec: EnvSpec) -> type[NIFEnv]:
    creator: Any = spec.entry_point
    # Gymnasium's own are not ours, and some of them cannot even be imported without extras.
    if isinstance(creator, str) and not creator.startswith("gymnasium."):
        creator = load_env_creator(creator)
    if not (isinstance(creator, type) and issubclass(creator, NIFEnv)):
        raise InputError(f"{spec.id!r} is not a nifgym environment: its entry point is not a NIFEnv class.")
    return creator
