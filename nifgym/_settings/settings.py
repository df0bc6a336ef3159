"""All keywords and all parts together."""

import reprlib
from typing import Any, get_args

import pydantic

from nifgym._settings import (
    class_parts,
    dynamics,
    energy,
    interface,
    mcs,
    propagation,
    roaming,
    steering,
    traffic,
)
from nifgym._settings.action_layout import ActionLayout, layout_of_blocks
from nifgym._settings.energy import Energy
from nifgym._settings.interface import ActionKind, Interface
from nifgym._settings.part import Entry, InfoKey, Part, Term
from nifgym._settings.sources import Sources
from nifgym._settings.traffic_classes import with_rates_of_the_id
from nifgym._support.errors import InputError, UnknownKeywordError, suggestion
from nifgym._support.id_default import IdDefault, without_needless_defaults
from nifgym._support.keyword_types import IdleIf, Role

# Parts act in this order, and their action blocks follow each other in it.
PARTS = (
    *(interface.CORE, interface.DEMANDS, interface.VETOES, interface.POWERS),
    *(dynamics.MOBILITY, roaming.TRACE),
    *(propagation.SHADOWING, dynamics.BLOCKAGE),
    *(roaming.ATTACHMENT, roaming.HANDOVER),  # Users choose their first cell by the parts above alone.
    *(dynamics.OWN_EFFECTS, dynamics.FADING),
    *(traffic.RATE_CHANGES, traffic.LOADS, traffic.QUEUES, class_parts.FRAMES, roaming.ABSENCE),
    *(class_parts.CLASSES, class_parts.DEADLINES, class_parts.UTILITY),
    *(traffic.DELAYS, traffic.THROUGHPUTS),
    *(dynamics.FEEDBACK, interface.CROSS_REPORTS),
    *(energy.SLEEP, energy.DRAWS, energy.ENERGY_COST),
    *(mcs.AGENTS_LOOP, mcs.MCS_LINK, mcs.CLASSIC_LOOP),
    steering.STEERING,  # It reports the loads that the traffic's parts have just made.
    *(interface.DETAILS, interface.DROPS, class_parts.MEAN_DETAILS),
)


class Settings(Interface, Sources, Energy):
    """The validated keywords of an environment, as `env.unwrapped.settings` shows them.

    `docs/keywords.md` lists them. `users_per_cell` and `rf_chains` always hold one entry per cell.
    Where `cells_vary`, only the sum of `users_per_cell` means anything.
    """

    def __init__(self, **keywords: Any) -> None:
        keywords = with_the_id_giving_way(keywords)
        if keywords.get("user_trace") is not None:
            keywords.setdefault("association", "strongest")
        if keywords.get("power_model") is None and _needs_a_power_model(keywords):
            keywords["power_model"] = "3gpp-cat1"
        for name in keywords:
            if name not in type(self).model_fields:
                raise UnknownKeywordError(
                    f"Unknown keyword {name!r}. {suggestion(name, type(self).model_fields)} "
                    f"(Settings got an unexpected keyword argument {name!r})"
                )
        try:
            super().__init__(**keywords)
        except pydantic.ValidationError as error:
            problem = error.errors()[0]
            name, reason = str(problem["loc"][0]), problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{name}={reprlib.repr(keywords[name])} is not possible: {reason}.") from None
        self._spread_over_cells()
        self._check_together()
        self._refuse_idle_keywords()
        self._refuse_two_links()

    def _check_together(self) -> None:
        super()._check_together()
        if self._has_kind("full-buffer") != (self.objective in class_parts.RATE_OBJECTIVES):
            raise InputError(
                f"objective={self.objective!r} does not fit this traffic. A class of the kind 'full-buffer' "
                "needs the objective 'fairness' or 'sum-rate', and those need such a class."
            )
        if self.objective == "energy" and self.user_trace is not None:
            raise InputError(
                "objective='energy' cannot go with user_trace: the users' terms of the cost are means over "
                "all rows, so spare rows would favour sleep. Pass objective='power'. A power_model still "
                "measures what is drawn."
            )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the keywords that came since."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    @property
    def action_layout(self) -> ActionLayout:
        """The action's named blocks: `split(action)` gives them, and `join(**blocks)` an action."""
        blocks = (
            (name, block.owner, tuple(getattr(self, size) for size in block if size))
            for part in PARTS
            if part.blocks and part.is_on(self)
            for name, block in part.blocks.items()
        )
        return layout_of_blocks(tuple(blocks))

    @property
    def action_size(self) -> int:
        """The number of entries in an action."""
        return self.action_layout.size

    @property
    def prices(self) -> dict[str, float]:
        """The price of each term of the cost, such as `"power"` and `"shortfall"`."""
        return {name: term.price(self) for name, term in self._terms.items()}

    @property
    def _parts(self) -> list[Part]:
        return [part for part in PARTS if part.is_on(self)]

    def _declared(self, what: str) -> dict[str, Any]:
        on = (part for part in PARTS if getattr(part, what) and part.is_on(self))
        return {name: declared for part in on for name, declared in getattr(part, what).items()}

    @property
    def _entries(self) -> dict[str, Entry]:
        """In alphabetical order, as Gymnasium sorts and flattens them."""
        return dict(sorted(self._declared("entries").items()))

    @property
    def _feature_entries(self) -> dict[str, Entry]:
        return {name: entry for name, entry in self._declared("entries").items() if entry.is_feature}

    @property
    def _further_features(self) -> tuple[str, ...]:
        return tuple(self._feature_entries)

    @property
    def _info_keys(self) -> dict[str, InfoKey]:
        keys = self._declared("info")
        if self._has_further_terms:
            keys |= {f"cost_{name}": InfoKey("term_costs", column=at) for at, name in enumerate(self._terms)}
            keys["cell_cost"] = InfoKey("cell_cost", "cells")
        return keys

    @property
    def _terms(self) -> dict[str, Term]:
        return self._declared("terms")

    @property
    def _has_further_terms(self) -> bool:
        return any(term.source for term in self._terms.values())

    @property
    def _parts_beyond(self) -> list[Part]:
        """Those that add to the fused kernels: a link, or a term of the cost."""
        return [
            part for part in self._parts if part.is_link or any(term.source for term in part.terms.values())
        ]

    def _refuse_parts_beyond(self, function: str) -> None:
        """For a `function` that knows the links of `rate_model`, and the fused terms of the cost."""
        for part in (part for part in self._parts_beyond if part is not mcs.MCS_LINK):
            raise InputError(f"{function} does not model {part.switch or part.name}.")

    def _refuse_two_links(self) -> None:
        links = [part.switch or part.name for part in PARTS if part.is_link and part.is_on(self)]
        links += [f"rate_model={self.rate_model!r}"] * (self.rate_model == "nr")
        if len(links) > 1:
            raise InputError(f"{links[0]} and {links[1]} both turn the SINR into rates. Choose one.")

    def _refuse_idle_keywords(self) -> None:
        for name, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, IdleIf) and mark.condition(self):
                    self._refuse([name], mark.reason)


def with_the_id_giving_way(keywords: dict[str, Any]) -> dict[str, Any]:
    """Without the id's values that the user's replace. The id's rates pass to the classes of `traffic`."""
    classes, rates = keywords.get("traffic"), keywords.get("spectral_efficiency")
    if classes is None and str(keywords.get("objective")) in class_parts.RATE_OBJECTIVES:
        keywords = keywords | {"traffic": "full-buffer"}
    elif classes is not None and isinstance(rates, IdDefault):
        keywords = keywords | {"traffic": with_rates_of_the_id(classes, rates)}
    return without_needless_defaults(keywords)


def _needs_a_power_model(keywords: dict[str, Any]) -> bool:
    return str(keywords.get("objective")) == "energy" or str(keywords.get("sleep")).lower() in ("true", "1")


def keywords_with(role: Role) -> list[str]:
    return Settings._with_role(role)


def action_sizes(settings: Settings) -> dict[ActionKind, int]:
    return {kind: settings.model_copy(update={"action": kind}).action_size for kind in get_args(ActionKind)}
