"""Playing a model that was trained on `UserByUser` or `SlotBySlot`, through that wrapper."""

import contextlib
import functools

from nifgym._envs.recipe import EnvRecipe
from nifgym._policies import stable_baselines
from nifgym._policies.naming import Form
from nifgym._policies.wrapped import WrappedView
from nifgym._support.errors import InputError
from nifgym.wrappers import SlotBySlot, UserByUser
from nifgym.wrappers._stepwise import Choices, Stepwise


def with_its_wrapper(form: Form, recipe: EnvRecipe, label: str) -> Form:
    """The user's wraps go around it, unless they make it themselves. Other forms stay."""
    if (meaning := Choices.meaning_for(form.subject)) is None:
        return form
    form, normaliser = form._replace(kind=meaning["action"]), stable_baselines.normaliser_of(form.subject)
    if stable_baselines.is_model(form.subject) and not form.is_wrapped:
        trained_in = [type(layer).__name__ for layer in stable_baselines.layers(form.subject.get_env())]
        if "ActionMasker" in trained_in:  # Or the wrapper's own masks would silently take its place.
            raise stable_baselines.lacking_wrapper(label, "ActionMasker")
    made = None
    with contextlib.suppress(InputError):  # They may be written for the wrapper's spaces.
        made = stepwise_in(WrappedView(recipe.make(action=form.kind), form.wraps, normaliser, label))
    given = stable_baselines.unknown_wrappers(made.env) if made else []
    for name in (name for name in meaning["beneath"] if name not in given):
        raise InputError(
            f"{label} was trained with {name} beneath {meaning['wrapper']}. Pass "
            "nifgym.Wrapped(policy, wrap) with a wrap that makes both."
        )
    if made:
        return form
    wrapper = UserByUser if meaning["wrapper"] == "UserByUser" else SlotBySlot
    return form._replace(wraps=(functools.partial(wrapper._as_trained, meaning=meaning), *form.wraps))


def stepwise_in(view: WrappedView) -> Stepwise | None:
    return next((layer for layer in view.layers() if isinstance(layer, Stepwise)), None)
