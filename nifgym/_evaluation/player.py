"""One way to play an episode, whatever form the policy has."""

import abc
import contextlib
import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, get_args

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import NIFEnv
from nifgym._evaluation.loop_env import LoopEnv
from nifgym._evaluation.repeatable import repeatable
from nifgym._evaluation.row_models import rows_in, with_rows
from nifgym._evaluation.scored_env import ScoredEnv, Step, only_kind
from nifgym._evaluation.stepwise_models import stepwise_in, with_its_wrapper
from nifgym._policies import stable_baselines
from nifgym._policies.base import Policy, Tuning, tuning_of
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.forms import HowPlayed, Loop
from nifgym._policies.naming import Form, WithOptions, declared_kind
from nifgym._policies.space_check import declared_space
from nifgym._policies.torch_module import module_behind
from nifgym._policies.wrapped import WrappedView
from nifgym._settings import ActionKind, ObservationKind, Settings, action_sizes
from nifgym._spaces import is_for_adjusting, observation_space
from nifgym._support.errors import InputError
from nifgym._support.references import label_of


class Player(abc.ABC):
    """A policy on an environment of the action kind that it needs, and what a result says about it."""

    how: HowPlayed
    tuning: Tuning | None = None
    privileged = thread_safe = is_whole_network_model = False
    trained_seeds: Sequence[int] = ()
    batch_factory: Callable[[Any], Any] | None = None
    _label: str
    _env: ScoredEnv

    @property
    def settings(self) -> Settings:
        return self._env.env.settings

    def play(self, seed: int, snapshot: Callable[[NIFEnv], Any]) -> list[Step]:
        """Play the episode of `seed`. Each step holds `snapshot(env)`, taken right after it."""
        self._env.open_episode(seed, snapshot)
        try:
            with repeatable(seed):
                self._play(seed)
        except InputError as error:
            raise InputError(f"Policy {self._label}, episode seed {seed}: {error}") from None
        return self._env.steps

    @abc.abstractmethod
    def _play(self, seed: int) -> None: ...


def player_of(policy: Any, recipe: EnvRecipe, kind: ActionKind | None = None) -> Player:
    """With `kind`, the policy gets that kind of action, and not the one that it asks for."""
    form, label = Form.of(policy), label_of(policy)
    form = form._replace(kind=kind or form.kind)
    if isinstance(form.subject, Loop):
        player: Player = _LoopPlayer(form, recipe, label)
    else:
        player = _PolicyPlayer(*with_rows(with_its_wrapper(form, recipe, label), recipe, label), label)
    named = policy.policy if isinstance(policy, WithOptions) else policy
    player.how = player.how._replace(named=os.fspath(named) if isinstance(named, str | os.PathLike) else None)
    return player


class _LoopPlayer(Player):
    _env: LoopEnv

    def __init__(self, form: Form, recipe: EnvRecipe, label: str) -> None:
        if form.wraps or form.samples:
            raise InputError(f"{label} is a Loop, which applies its own wrappers and chooses how to act.")
        self._label, self._loop, self._env = label, form.subject, LoopEnv(recipe, form.kind)
        self.privileged = bool(getattr(self._loop.play, "privileged", False))
        self.how = HowPlayed("Loop").from_files(form.files)

    def _play(self, seed: int) -> None:
        self._env.record(self._loop.play, seed)


class _PolicyPlayer(Player):
    def __init__(self, form: Form, recipe: EnvRecipe, label: str) -> None:
        subject, options = form.subject, form.options
        self._label, self._wraps = label, form.wraps
        self.trained_seeds = getattr(subject, "_trained_seeds", ()) or stable_baselines.trained_seeds(subject)
        self._normaliser = stable_baselines.normaliser_of(subject)
        if options is None and not self._wraps:
            recipe = _with_observation_for(subject, recipe)
        self._env = ScoredEnv(recipe, form.kind or declared_kind(subject, options, recipe.keywords))
        if options is None:
            self._policy = subject
            self._choose_kind_by_action_space(recipe)
        else:
            self._policy, self._env.kind_known = subject(self._env.env, **options), True
            if form.is_registered:
                # A throwaway twin decides once, so that compiling and importing are not timed as decisions.
                subject(self._env.env, **options).predict(self._env.env.reset(seed=0)[0])
            if _promises(self._policy, "plays_batches") and not (self._wraps or form.samples):
                self.batch_factory = functools.partial(subject, **options)
        self.thread_safe = _promises(self._policy, "thread_safe")
        self.privileged = bool(getattr(self._policy, "privileged", False))
        self.tuning = tuning_of(self._policy)
        self._check_made_for_this_environment(ready_made=options is None)
        self._fit(form)

    def _fit(self, form: Form) -> None:
        view = self._view(self._env)
        self._adapter = fitted_adapter(
            form.acting(self._policy),
            self._label,
            view.observation_space,
            view.action_space,
            wrapped=form.is_wrapped,
            statistics=view.statistics,
            has_masks=view.masks is not None,
        )
        self.how = self._adapter.how.from_files(form.files)
        if rows := rows_in(view):
            rows._correction.check_is_that_of(self._policy)
            base = rows._parts[0].base
            self.privileged, self.tuning = base.privileged, rows._correction.tuning(base.tuning)
            self.how = self.how.for_each(rows._correction.owner)
        elif stepwise := stepwise_in(view):
            self.privileged, self.tuning = stepwise._privileged, stepwise._tuning
            self.how = self.how._replace(played_as=f"{self.how.played_as} in {type(stepwise).__name__}")
        else:
            self.is_whole_network_model = (
                stable_baselines.is_model(self._policy) or module_behind(self._policy) is not None
            )

    def _play(self, seed: int) -> None:
        env, view = self._env, self._view(self._env)  # New wrappers remember nothing.
        self._adapter.seed(seed)
        observation, state, first = view.reset(seed), None, True
        if not env.was_reset:
            raise InputError("Its wrap must build on the environment that it is given, in this process.")
        while not env.over:
            masks = view.masks() if view.masks and self._adapter.gets_masks else None
            action, state = self._adapter.decide(observation, state, [first] * view.rows, action_masks=masks)
            (observation, ended), first = view.step(action), False
            if ended and not env.over:
                raise env.cut_short()

    def _view(self, env: ScoredEnv) -> WrappedView:
        return WrappedView(env, self._wraps, self._normaliser, self._label)

    def _choose_kind_by_action_space(self, recipe: EnvRecipe) -> None:
        """Take the kind under which the policy's wrappers ask for actions of the policy's shape."""
        trained = declared_space(self._policy, "action_space")
        if self._env.kind_known or trained is None:
            return
        fitting: dict[ActionKind, ScoredEnv] = {}
        for kind in action_sizes(self.settings):
            env = self._env if kind == self.settings.action else ScoredEnv(recipe, kind)
            with contextlib.suppress(ValueError, AssertionError):  # The wrappers may suit one kind alone.
                taken = self._view(env).action_space
                if (taken.shape, is_for_adjusting(taken)) == (trained.shape, is_for_adjusting(trained)):
                    fitting[kind] = env
                    if env is self._env:
                        return
        if fitting:
            try:
                self._env = fitting[only_kind(list(fitting))]
            except InputError as error:
                raise InputError(f"Policy {self._label}: {error}") from None

    def _check_made_for_this_environment(self, ready_made: bool) -> None:
        if not isinstance(self._policy, Policy):
            return
        if dict(self._policy.settings, observation=None) != dict(self.settings, observation=None):
            raise InputError(f"{self._label} was made for other settings. Pass its class or its name.")
        if ready_made and self.privileged:
            raise InputError(f"{self._label} reads the environment it was made for. Pass its class or name.")


def _with_observation_for(policy: Any, recipe: EnvRecipe) -> EnvRecipe:
    """The recipe with the kind of observation that a ready policy shows that it takes, if it does."""
    kinds = ["dict"] if isinstance(policy, Policy) else []
    if (trained := declared_space(policy, "observation_space")) is not None:
        settings = recipe.make().settings
        kinds += [
            kind
            for kind in get_args(ObservationKind)
            if observation_space(settings.model_copy(update={"observation": kind})) == trained
        ]
    if kinds and kinds[0] != recipe.keywords.get("observation", "dict"):
        return recipe._replace(keywords=recipe.keywords | {"observation": kinds[0]})
    return recipe


def _promises(policy: Any, name: str) -> bool:
    """A subclass does not inherit a promise, since it may add a memory. An instance may take it back."""
    return bool(vars(type(policy)).get(name, False) and getattr(policy, name))
