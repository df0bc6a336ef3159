"""Which kinds of network a `RowEnv` plays, and how they share its rows and one correction."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gymnasium.vector import AutoresetMode

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.vector import NIFVectorEnv
from nifgym._policies.naming import declared_kind, resolve
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.wrappers._correction import Correction
from nifgym.wrappers._headroom import with_headroom

Mixture = Sequence[Mapping[str, Any]]

# The networks all end together, so `PerUser` resets them, once the base has seen their last state.
_FIXED: dict[str, Any] = {
    "observation": "dict",
    "detailed_info": True,
    "autoreset_mode": AutoresetMode.DISABLED,
}
_OF_ALL_PARTS = {
    "base",
    "levels",
    "margin_range_db",
    "demand_range",
    "priority_range_db",
    "user_reward",
    "cell_reward",
    "num_envs",
}
_CURES = {
    "periods": "All rows end together, so pass one `periods` for all.",
    "queued": "Queues give a row four more features, so either all parts have them or none.",
    "sleep": "Sleep changes what a row sees or does, so either all parts have it or none.",
    "_further_features": "These add to a row's features, so either all parts have them or none.",
    "action": "A model corrects one kind of action, so pass one `action` for all.",
}


class Kind(NamedTuple):
    """One part of a mixture, read and checked."""

    keywords: dict[str, Any]
    settings: Settings
    action_is_chosen: bool

    @classmethod
    def of(cls, source: str | dict[str, Any], keywords: Mapping[str, Any], base: Any) -> "Kind":
        """`source` is an id, or all the keywords of a vector environment."""
        given, is_chosen = dict(keywords), "action" in keywords
        if isinstance(source, dict):
            if "env" in given:
                raise InputError("A part can name its `env` only if env_id is an id, not an environment.")
            is_chosen |= source.get("action") in ("compact", "adjust")  # No id has these by itself.
            given = source | given
        else:
            given = EnvRecipe.of(given.pop("env", source), given).plain_keywords()
        if not is_chosen and (action := declared_kind(*resolve(base), given)):
            given["action"] = action
        settings = NIFVectorEnv(1, **given | _FIXED).settings
        settings._refuse(
            ["reward"], "each row has a reward of its own, which `user_reward` or `cell_reward` can set"
        )
        return cls(given | _FIXED, settings, is_chosen)


def kinds_of(
    mixture: Mixture, source: str | dict[str, Any], keywords: dict[str, Any], base: Any
) -> list[Kind]:
    is_list = (
        isinstance(mixture, Sequence) and len(mixture) and all(isinstance(part, Mapping) for part in mixture)
    )
    if not is_list:
        raise InputError(f"mixture={mixture!r} must be a list of dicts of keywords, and not empty.")
    kinds = []
    for index, part in enumerate(mixture):
        try:
            for name in part.keys() & _OF_ALL_PARTS:
                raise InputError(f"All parts share one {name}, so give it beside the mixture.")
            kinds.append(Kind.of(source, keywords | dict(part), base))
        except InputError as error:
            raise InputError(f"Part {index} of the mixture: {error}" if part else error) from None
    return kinds


def check_alike(settings: Sequence[Settings], owner: str, names: Sequence[str] = tuple(_CURES)) -> None:
    for name in (name for name in names if owner == "user" or name not in ("queued", "_further_features")):
        if len(values := dict.fromkeys(getattr(each, name) for each in settings)) > 1:
            raise InputError(
                f"The mixture has {name.strip('_')}={' and '.join(map(repr, values))}. {_CURES[name]}"
            )


def shared_correction(kinds: list[Kind], checked: Callable[[Settings, bool], Correction]) -> Correction:
    """The widest that any kind asks for, on `power` actions if any needs them."""
    is_chosen = any(kind.action_is_chosen for kind in kinds)
    asked = max((checked(kind.settings, is_chosen) for kind in kinds), key=lambda each: each.margin_range_db)
    for kind in kinds:
        asked = with_headroom(asked, kind.keywords)
    return asked


def row_counts(rows_a_network: list[int], rows: int) -> list[int]:
    """The kinds take turns to add a network, and the last one is cut to the rows that are left."""
    counts, left = [0] * len(rows_a_network), rows
    for index in itertools.cycle(range(len(counts))):
        taken = min(rows_a_network[index], left)
        counts[index], left = counts[index] + taken, left - taken
        if not left:
            break
    if 0 in counts:
        raise InputError(
            f"The {rows} rows are used up before part {counts.index(0)} of this mixture. Their number is "
            "fixed, so make them with a larger num_envs."
        )
    return counts
