"""Every way to name a policy."""

import inspect
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nifgym._envs.named_code import refuse_named_code
from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.registration import DEFAULT_ID
from nifgym._policies.adapter import not_a_policy
from nifgym._policies.base import Policy, PolicyFactory
from nifgym._policies.forms import LOOP_ADVICE, Loop, Sampling, owner_of_predict
from nifgym._policies.registry import check_options, entry_points, policy_factory, policy_names
from nifgym._policies.training_seeds import runs_of
from nifgym._policies.wrapped import Wrap, Wrapped
from nifgym._settings import ActionKind, Settings, keywords_with
from nifgym._support.errors import InputError, suggestion
from nifgym._support.keyword_types import Role
from nifgym._support.references import import_module, import_object, label_of, parse_assignments


def labelled(policies: Any) -> dict[str, Any]:
    """One policy, a list or a dict of them, as a dict by distinct labels."""
    if isinstance(policies, Mapping):
        named = {str(label): policy for label, policy in policies.items()}
    else:
        single = isinstance(policies, str | os.PathLike) or not isinstance(policies, Iterable)
        named = {}
        for policy in [policies] if single else policies:
            label, copy = label_of(policy), 1
            while label in named:
                copy += 1
                label = f"{label_of(policy)} ({copy})"
            named[label] = policy
    if not named:
        raise InputError("policies is empty: name at least one.")
    return named


def choose_environment(
    named: dict[str, Any], env_id: str | None, settings: Mapping[str, Any] | None
) -> EnvRecipe:
    """The environment to play on. With no `env_id`, a training run's folder brings its own."""
    given, homes = dict(settings or {}), {}
    if env_id is not None:
        return EnvRecipe.of(env_id, given)
    for policy in (run for entry in named.values() for run in runs_of(entry)):
        is_folder = isinstance(policy, str | os.PathLike) and Path(policy).is_dir()
        if is_folder and (home := getattr(resolve(policy)[0], "trained_on", None)):
            homes[str(policy)] = (home[0], {name: home[1][name] for name in home[1].keys() - given})
    if not homes:
        return EnvRecipe.of(DEFAULT_ID, given)
    first, home = next(iter(homes.items()))
    for label in homes:
        if homes[label] != home:
            raise InputError(f"{first} and {label} were trained on different environments. Name the id.")
    refuse_named_code(home[1], first)
    return EnvRecipe.of(home[0], home[1] | given)


class WithOptions:
    """A policy's name or class, with more options."""

    def __init__(self, policy: Any, options: Mapping[str, Any]) -> None:
        self.policy, self.options, self.__name__ = policy, dict(options), label_of(policy)


def is_registered(policy: Any) -> bool:
    policy = policy.policy if isinstance(policy, WithOptions) else policy
    return isinstance(policy, str) and policy.split(",")[0] in policy_names()


def resolve(policy: Any) -> tuple[Any, dict[str, Any] | None]:
    """Return a factory and its options, or a ready policy and None."""
    if isinstance(policy, WithOptions):
        factory, given = resolve(policy.policy)
        return factory, (given or {}) | policy.options
    if is_registered(policy):
        name, *assignments = policy.split(",")
        options = parse_assignments(assignments, policy)
        return policy_factory(name, options), options
    if isinstance(policy, str | os.PathLike):
        if saved := _path_and_options(os.fspath(policy)):
            path, options = saved
            deterministic = options.pop("deterministic", True)
            return _sampling_unless(deterministic, *_load_saved(path, options))
        if ":" not in str(policy):
            raise InputError(
                f"{str(policy)!r} is not a registered policy, a file or module:object. "
                + suggestion(str(policy), policy_names())
            )
        reference, *assignments = str(policy).split(",")
        options, policy = parse_assignments(assignments, str(policy)), import_object(reference)
        if options.keys() == {"deterministic"} and not inspect.isclass(policy):
            return _sampling_unless(options["deterministic"], *resolve(policy))
        if options:
            return _with_checked_options(policy, reference, options)
    if isinstance(policy, PolicyFactory):
        return policy, {}
    if inspect.isclass(policy):
        return (policy, {}) if inspect.signature(policy).parameters else (policy(), None)
    if not (isinstance(policy, Wrapped | Sampling | Loop) or hasattr(policy, "predict") or callable(policy)):
        raise not_a_policy(policy)
    return owner_of_predict(policy), None


def _sampling_unless(
    deterministic: Any, subject: Any, options: dict[str, Any] | None
) -> tuple[Any, dict[str, Any] | None]:
    if (word := str(deterministic).lower()) not in ("true", "false"):
        raise InputError(f"deterministic={deterministic!r} must be true or false.")
    if word == "true":
        return subject, options
    if options is not None and not isinstance(subject, PolicyFactory):
        raise InputError("deterministic=false is for a model that samples its actions. This one does not.")
    return Sampling(subject), None


class Form(NamedTuple):
    """A policy, taken apart."""

    subject: Any
    options: dict[str, Any] | None
    """None if the subject is ready, and is no factory."""
    wraps: tuple[Wrap, ...] = ()
    kind: ActionKind | None = None
    samples: bool = False
    is_registered: bool = False
    is_wrapped: bool = False
    """True if the user has said which wrappers it was trained behind."""
    files: tuple[str, ...] = ()
    """Those that its name stands for."""

    @classmethod
    def of(cls, policy: Any) -> "Form":
        subject, options = resolve(policy)
        if isinstance(subject, Sampling):
            form = cls.of(subject.policy)._replace(samples=True)
        elif isinstance(subject, Wrapped):
            form = cls.of(subject.policy)._replace(is_wrapped=True)
            form = form._replace(wraps=(subject.wrap, *form.wraps), kind=subject.action_kind or form.kind)
        else:
            form = cls(subject, options, is_registered=is_registered(policy))
        return form._replace(files=(*_named_files(policy), *form.files))

    def acting(self, policy: Any) -> Any:
        """`policy`, which the subject is or has made, as `fitted_adapter` takes it."""
        return Sampling(policy) if self.samples else policy


def _named_files(policy: Any) -> list[str]:
    policy = policy.policy if isinstance(policy, WithOptions) else policy
    if is_registered(policy) or not isinstance(policy, str | os.PathLike):
        return []
    if saved := _path_and_options(os.fspath(policy)):
        named = [str(saved[0]), *map(os.path.expanduser, saved[1].values())]
    else:
        named = [getattr(import_module(str(policy).partition(":")[0]), "__file__", None) or ""]
    return list(filter(os.path.isfile, named))


def _with_checked_options(factory: Any, name: str, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    if not inspect.isclass(factory):
        raise InputError(f"{name} is not a class, so it takes no options.")
    check_options(factory, name, options)
    return factory, options


def declared_kind(
    subject: Any, options: dict[str, Any] | None, keywords: Mapping[str, Any]
) -> ActionKind | None:
    """The action kind that a resolved policy or factory needs, in an environment with `keywords`."""
    if isinstance(subject, Policy):
        return subject.settings.action
    factory = getattr(subject, "func", subject)
    if not (inspect.isclass(factory) and issubclass(factory, Policy)):
        return getattr(factory, "action_kind", None)
    unsized = (keywords.keys() & Settings.model_fields) - set(keywords_with(Role.SIZE))
    settings = Settings(**{name: keywords[name] for name in unsized})
    return factory.action_kind_for(settings, **getattr(subject, "keywords", {}) | (options or {}))


def _path_and_options(text: str) -> tuple[Path, dict[str, str]] | None:
    """Split `PATH,KEY=VALUE,...` if the path exists. A path may hold commas, but not before `KEY=`."""
    name, *assignments = [text] if os.path.exists(text) else re.split(r",\s*(?=\w+=)", text)
    if not os.path.exists(name):
        return None
    parse_assignments(assignments, text)  # It refuses a repeated key. The values stay text.
    return Path(name), dict(assignment.split("=", 1) for assignment in assignments)


def _load_saved(path: Path, options: dict[str, str]) -> tuple[Any, dict[str, Any] | None]:
    for point in entry_points("loaders").values():
        loader = point.load()
        known = list(inspect.signature(loader).parameters)[1:]
        loaded = loader(path, **{name: options[name] for name in options.keys() & known})
        if loaded is not None:
            for name in options.keys() - known:
                raise InputError(
                    f"{path} has no option {name!r}. {suggestion(name, [*known, 'deterministic'])}"
                )
            is_ready = isinstance(loaded, Wrapped) or hasattr(loaded, "predict")
            return loaded, None if is_ready else {}
    raise InputError(
        f"{path} is not a saved Stable-Baselines3 model, a weights file or a training run. {LOOP_ADVICE}"
    )
