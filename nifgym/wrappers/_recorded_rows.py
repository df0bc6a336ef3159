"""From the record of a model's rows back to a policy."""

from typing import Any

from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.naming import is_registered
from nifgym._policies.stable_baselines import lacking_wrapper
from nifgym._support.errors import InputError
from nifgym.wrappers._correction import Correction, checked_record, record_of
from nifgym.wrappers._per_cell import PerCell
from nifgym.wrappers._per_user import PerUser
from nifgym.wrappers._per_user_policy import PerUserPolicy
from nifgym.wrappers._rows import RowEnv

_BY_OWNER: dict[str, type[RowEnv]] = {kind._correction_type.owner: kind for kind in (PerUser, PerCell)}


def row_env_type(correction: Correction) -> type[RowEnv]:
    return _BY_OWNER[correction.owner]


def correction_of(record: dict[str, Any]) -> Correction:
    return _BY_OWNER[record.get("owner", "user")]._correction_type.of_record(record)


def rows_record(model: Any) -> dict[str, Any]:
    """What the actions of a Stable-Baselines3 model of `PerUser` or `PerCell` mean, in plain values to store.

    It raises unless the model takes the rows as they are, and corrects a registered policy.
    """
    if (record := record_of(model)) is None:
        raise InputError("The model was not trained on the rows of PerUser or PerCell.")
    _check_base(record)
    for name in record.get("beneath", ()):
        raise lacking_wrapper("The model", name)
    if (
        fitted_adapter(model, "The model", model.observation_space, model.action_space).how.statistics
        != "none"
    ):
        raise InputError("The model takes normalised rows. Train it with norm_obs=False.")
    return dict(record)


def rows_policy(model: Any, record: dict[str, Any], env: Any) -> Any:
    """The `Policy` for `env` in which `model`, a function of rows, does what `rows_record` recorded."""
    _check_base(checked_record(record))
    return PerUserPolicy(model, correction_of(record))(env)


def _check_base(record: dict[str, Any]) -> None:
    """A record may come from anyone's file, and must not name code to import."""
    if not is_registered(record["base"]):
        raise InputError(f"The model's base must be a registered policy, not {record.get('base_label')}.")
