"""Playing a model that was trained on one row a user or a cell, with or without wrappers around the rows."""

import functools

from nifgym._envs.recipe import EnvRecipe
from nifgym._policies import stable_baselines
from nifgym._policies.naming import Form
from nifgym._policies.wrapped import Wrap, WrapError, WrappedView
from nifgym._support.errors import InputError
from nifgym.wrappers._correction import record_of
from nifgym.wrappers._per_user_policy import PerUserPolicy
from nifgym.wrappers._recorded_rows import correction_of, row_env_type
from nifgym.wrappers._rows import RowEnv


def with_rows(form: Form, recipe: EnvRecipe, label: str) -> tuple[Form, EnvRecipe]:
    """The form that plays such a model on a whole network, and its environment. Other forms stay."""
    if isinstance(form.subject, PerUserPolicy):
        per_user, model = form.subject, Form.of(form.subject._model)
    elif record := record_of(form.subject):
        per_user, model = PerUserPolicy(form.subject, correction_of(record)), Form(form.subject, None)
    else:
        return form, recipe
    form = form._replace(files=(*form.files, *model.files), samples=form.samples or model.samples)
    as_policy = form._replace(subject=per_user, options={})
    if not (form.wraps or model.wraps):
        for name in per_user._correction.beneath:
            raise stable_baselines.lacking_wrapper(label, name)
        return as_policy, recipe

    rows: Wrap = functools.partial(
        row_env_type(per_user._correction)._on_one_network, correction=per_user._correction
    )
    on_rows = form._replace(
        subject=model.subject, options=model.options, is_wrapped=True, kind=per_user.action_kind
    )
    plain = recipe._replace(keywords=recipe.keywords | {"observation": "dict"})
    # A wrapper takes either rows or a network, and may make the rows itself. So at most one order fits.
    orders = [(rows, *form.wraps, *model.wraps), (*form.wraps, *[rows] * bool(model.wraps), *model.wraps)]
    normaliser, errors = stable_baselines.normaliser_of(model.subject), []
    for wraps in orders:
        try:
            view = WrappedView(plain.make(action=per_user.action_kind), wraps, normaliser, label)
        except WrapError as error:
            errors.append(str(error))
        else:
            return (on_rows._replace(wraps=wraps), plain) if rows_in(view) else (as_policy, recipe)
    raise InputError(" On the whole network: ".join(dict.fromkeys(errors)))


def rows_in(view: WrappedView) -> RowEnv | None:
    return next((layer for layer in view.layers() if isinstance(layer, RowEnv)), None)
