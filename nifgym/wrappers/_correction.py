"""What a user's row sees, and what its action does to a base policy's."""

import os
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from nifgym._envs.presentation import features_of
from nifgym._policies.base import Tuning
from nifgym._policies.space_check import declared_space
from nifgym._settings import PARTS, ActionKind, Settings
from nifgym._settings.part import Block
from nifgym._simulation.unrest import Unrest
from nifgym._spaces import (
    FEATURE_BOUND,
    MARGIN_RANGE_DB,
    POWER_RANGE_DB,
    VETO_BELOW,
    Observation,
    feature_space,
)
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError, check_count
from nifgym._support.files import RecordFormat
from nifgym._support.references import label_of
from nifgym.model.observation import cells_of, noise_over_gain_w
from nifgym.model.power import planned_efficiency, power_needed_w
from nifgym.wrappers._steering_rows import overruled

# Version 2 adds `owner` and `sleeps`, for the rows of cells, `blocks`, `priority_range_db` and `features`.
_FIRST_FORMAT, _FORMAT = (RecordFormat("nifgym-correction", version) for version in (1, 2))
_MARK = "nifgym_correction"
_STATIC_RANGE_DB = 1.5
_PLAN_FEATURES = 5
_STORED = ("base", "action", "levels", "margin_range_db", "demand_range")


class _Fields(NamedTuple):
    base: Any
    action: ActionKind  # The base's.
    levels: int | None
    margin_range_db: float
    demand_range: int
    defaulted: tuple[str, ...] = ()
    """The fields that nifgym chose. A model that was trained with others keeps its own."""
    beneath: tuple[str, ...] = ()
    """The wrappers between the rows and the network in training, unless they are known to be harmless."""
    sleeps: bool = False
    """True if a cell's row also commands its sleep."""
    blocks: tuple[str, ...] = ()
    """The parts' blocks of the action to which a user's row adds an entry each, after its other ones."""
    priority_range_db: float = 0.0
    features: tuple[str, ...] = ()
    """The parts' entries in a user's row, if it has any. Other parts could give as many."""


class Correction(_Fields):
    owner = "user"

    @classmethod
    def checked(
        cls,
        base: Any,
        levels: int | None,
        margin_range_db: float | None,
        demand_range: int,
        priority_range_db: float,
        settings: Settings,
        kind_is_chosen: bool,
    ) -> "Correction":
        if demand_range and settings.action == "power":
            raise InputError(
                "demand_range needs a base that states demands, not one with action='power'. If it can, pass "
                "action='full' or 'adjust'."
            )
        defaulted = ("action",) * (not kind_is_chosen) + ("margin_range_db",) * (margin_range_db is None)
        if margin_range_db is None:
            margin_range_db = fitting_range_db(settings, _STATIC_RANGE_DB)
        steers = settings.steering and cls.owner == "user"
        if steers and levels in (2, 3):
            raise InputError(f"levels={levels} is too few for the four commands of steering. Take 4 or more.")
        least_db = 0 if steers else 0.01
        return cls(
            base,
            settings.action,
            None if levels is None else check_count("levels", levels, 2),
            float(checked_array("margin_range_db", margin_range_db, (), least_db, 2 * MARGIN_RANGE_DB)),
            check_count("demand_range", demand_range, 0),
            defaulted,
            blocks=tuple(
                name
                for part in settings._parts
                if part.runner
                for name, block in part.blocks.items()
                if block == Block("users")
            ),
            priority_range_db=float(checked_array("priority_range_db", priority_range_db, (), 0, 60)),
            features=settings._further_features,
        )

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> "Correction":
        if record["base"] is None:
            raise InputError(
                f"The model corrects {record['base_label']}, an object that it cannot name. Pass "
                "envs.policy(model), or train with base='module:object'."
            )
        lists: dict[str, Any] = {
            name: tuple(record.get(name, ())) for name in ("beneath", "blocks", "features")
        }
        later = {name: record[name] for name in ("sleeps", "priority_range_db") if name in record}
        return cls(*(record[name] for name in _STORED))._replace(**lists, **later)

    def as_trained(self, model: Any) -> "Correction":
        """This correction for `model`, or an error if it learned another, which no space's shape shows."""
        trained: Any = getattr(declared_space(model, "action_space"), _MARK, {})
        now: Any = getattr(self.action_space(), _MARK)
        if trained and (owner := trained.get("owner", "user")) != self.owner:
            raise InputError(f"The model was trained on a row for each {owner}, not for each {self.owner}.")
        trained, now = (each and {"priority_range_db": 0.0} | each for each in (trained, now))
        for name in (name for name in (*_STORED, "priority_range_db") if name not in self.defaulted):
            if None not in (trained.get(name), now[name]) and trained[name] != now[name]:
                raise InputError(
                    f"The model was last trained with {name}={trained[name]!r}, not {now[name]!r}. To play "
                    "it so, pass the model itself. If nifgym 0.2 trained it further here, its file cannot "
                    "show that: set `model.action_space = envs.action_space`."
                )
        kept: dict[str, Any] = {name: trained[name] for name in self.defaulted if name in trained}
        kept |= {name: tuple(trained.get(name, ())) for name in ("blocks", "features") if trained}
        return self._replace(**kept)

    def check_is_that_of(self, model: Any) -> None:
        """Raise if `model` learned another correction, even where nifgym chose this one."""
        self._replace(defaulted=()).as_trained(model)

    def tuning(self, of_base: Tuning | None) -> Tuning:
        """What a result shows of it."""
        constants = of_base.constants if of_base else {}
        ranges = {name: getattr(self, name) for name in ("margin_range_db", "priority_range_db")}
        return Tuning(
            {"base": label_of(self.base), **constants, **{name: db for name, db in ranges.items() if db}}
        )

    def action_space(self) -> spaces.Space:
        """A row's. It carries this correction, since a library that saves a model saves its spaces too."""
        space, name = (
            self._plain_action_space(),
            self.base if isinstance(self.base, str | os.PathLike) else None,
        )
        stored = {field: getattr(self, field) for field in (*_STORED, "beneath")}
        stored |= {"base": name, "base_label": label_of(self.base)}
        if self.owner == "user" and not (self.blocks or self.priority_range_db or self.features):
            setattr(space, _MARK, _FIRST_FORMAT.marked(stored))
        else:
            stored |= {
                name: getattr(self, name)
                for name in ("owner", "sleeps", "blocks", "priority_range_db", "features")
            }
            setattr(space, _MARK, _FORMAT.marked(stored))
        return space

    @property
    def _size(self) -> int:
        ranges = self.margin_range_db, self.demand_range, self.priority_range_db
        return sum(map(bool, ranges)) + self.sleeps + len(self.blocks)

    @property
    def _choices(self) -> int:
        return (self.levels or 0) ** self._size

    def _plain_action_space(self) -> spaces.Space:
        return spaces.Discrete(self._choices) if self.levels else spaces.Box(-1, 1, (self._size,))

    def check_fits(self, settings: Settings) -> None:
        if self.sleeps and not settings.sleep:
            raise InputError("The model puts cells to sleep, so it needs an environment with sleep=True.")
        for name in (name for name in self.blocks if name not in settings.action_layout.shapes):
            switch = next(part.switch for part in PARTS if name in part.blocks)
            raise InputError(f"The model sets the block {name!r}, so it needs an environment with {switch}.")
        if self.features and self.features != settings._further_features:
            raise InputError(
                f"The model's rows hold {', '.join(self.features)}, where this environment's hold "
                f"{', '.join(settings._further_features) or 'nothing'}."
            )

    def rows_of(self, settings: Settings) -> int:
        return settings.users

    def row_space(self, settings: Settings) -> spaces.Box:
        return row_space(settings)

    def row_observations(
        self, observations: Observation, base_actions: np.ndarray, settings: Settings
    ) -> np.ndarray:
        return row_observations(observations, base_actions, settings)

    def priorities(self, entries: np.ndarray, settings: Settings) -> np.ndarray | None:
        """The factors (B, M) on the base's weights, if the rows choose them."""
        if not self.priority_range_db:
            return None
        decibels = self.priority_range_db * entries[:, 1 + bool(self.demand_range)]
        return 10 ** (decibels.reshape(-1, settings.users) / 10)

    def corrected(
        self, observations: Observation, base_actions: np.ndarray, entries: np.ndarray, settings: Settings
    ) -> np.ndarray:
        """The actions (B, size), from the `entries` of all rows."""
        return self.apply(base_actions, entries, settings)

    def apply(self, base_actions: np.ndarray, entries: np.ndarray, settings: Settings) -> np.ndarray:
        """The base's actions (B, size) with the `entries` of their B x M rows."""
        entries = entries.reshape(len(base_actions), settings.users, -1)
        actions, margin_db = base_actions.clip(-1, 1), self.margin_range_db * entries[..., 0]
        blocks = settings.action_layout.split(actions)
        for place, name in enumerate(self.blocks, -len(self.blocks)):
            combined = overruled if name == "handover" else np.add
            blocks[name][...] = combined(blocks[name], entries[..., place])
        if "power" in blocks:
            scaled = np.maximum(blocks["power"] + 2 * margin_db[..., None] / POWER_RANGE_DB, -1 + 1e-6)
            blocks["power"][...] = np.where(blocks["power"] > -1, scaled, -1)
            return actions
        blocks["margin"] += margin_db / MARGIN_RANGE_DB
        if self.demand_range:
            _add_slots(blocks, np.rint(self.demand_range * entries[..., 1]), settings.slots)
        return actions

    def entries(self, row_actions: Any, rows: int) -> np.ndarray:
        """The rows' actions as (rows, entries) numbers from -1 to 1. The first is always the margin's."""
        given = self._given_entries(row_actions, rows)
        return given if self.margin_range_db else np.pad(given, [(0, 0), (1, 0)])

    def _given_entries(self, row_actions: Any, rows: int) -> np.ndarray:
        size = self._size
        if self.levels is None:
            if size == 1 and np.shape(row_actions) == (rows,):
                row_actions = np.reshape(row_actions, (rows, 1))
            return checked_array("The rows' actions", row_actions, (rows, size), -1e30, 1e30).clip(-1, 1)
        chosen = checked_array("The rows' actions", row_actions, (rows,), 0, self._choices - 1)
        if (chosen % 1).any():
            raise InputError(f"With levels={self.levels}, the rows' actions must be whole numbers.")
        return self._entries_of_choices(chosen, self.levels)

    def _entries_of_choices(self, chosen: np.ndarray, levels: int) -> np.ndarray:
        return 2 * (chosen[:, None] // levels ** np.arange(self._size) % levels) / (levels - 1) - 1


def record_of(model: Any) -> dict[str, Any] | None:
    """The correction that a model was trained to give, as it is stored, if its action space says so."""
    record = getattr(declared_space(model, "action_space"), _MARK, None)
    return None if record is None else checked_record(record)


def checked_record(record: Any) -> dict[str, Any]:
    _FORMAT.check(record, "The model")
    if missing := [name for name in _STORED if name not in record]:
        raise InputError(f"The model does not say which {missing[0]} it was trained with.")
    return record


def _add_slots(blocks: dict[str, np.ndarray], more_slots: np.ndarray, slots: int) -> None:
    """Change the demands in place. Where the base states a schedule by vetoes, change those to match."""
    blocks["demand"] += 2 * more_slots / slots
    if (vetoes := blocks.get("veto")) is not None:
        allowed, more = vetoes >= VETO_BELOW, more_slots[..., None]
        is_stated = ~allowed.all(axis=-1, keepdims=True)
        given_up = is_stated & allowed & (allowed.cumsum(axis=-1) <= -more)
        vetoes[...] = np.where(more > 0, 0, np.where(given_up, -1, vetoes))


def fitting_range_db(settings: Settings, static_db: float) -> float:
    """It grows from `static_db` to the whole range, as the reports get less reliable."""
    unrest = Unrest.of(settings)
    restless = max(unrest.misreporting, unrest.drifting, settings.queued)
    return round(static_db + restless * (MARGIN_RANGE_DB - static_db), 2)


def row_space(settings: Settings) -> spaces.Box:
    own, plan = feature_space(settings), np.full(_PLAN_FEATURES, FEATURE_BOUND, np.float32)
    return spaces.Box(np.append(own.low, -plan), np.append(own.high, plan))


def row_observations(observations: Observation, base_actions: np.ndarray, settings: Settings) -> np.ndarray:
    """(B x M, F): each user's features, and then what the base plans for it."""
    share, power = planned_service(observations, base_actions.clip(-1, 1), settings)
    last_share, last_power = observations["schedule"].mean(axis=-1), observations["power"]
    was_served = last_power > 0
    changed = abs(share - last_share) * settings.slots > 0.5
    cell = (cells_of(observations, settings) + settings.cells * np.arange(len(share))[:, None]).ravel()
    changed_in_cell = np.bincount(cell, changed.ravel())[cell] / np.bincount(cell)[cell]
    columns = [
        4 * share - 2,
        (np.log(np.maximum(power, 1e-6)) + 3) / 1.5,
        was_served * (share - last_share) * settings.slots,
        was_served * 2 * np.log(np.maximum(power, 1e-9) / np.maximum(last_power, 1e-9)),
        was_served * 4 * changed_in_cell.reshape(share.shape),
    ]
    plan = np.stack(columns, axis=-1).clip(-FEATURE_BOUND, FEATURE_BOUND)
    rows = np.concatenate([features_of(observations, settings), plan], axis=-1, dtype=np.float32)
    return rows.reshape(-1, rows.shape[-1])


def planned_margin_db(observations: Observation, actions: np.ndarray, settings: Settings) -> np.ndarray:
    """(B, M): how far above the paper's power the actions put each user, before the cap at P_max."""
    actions = actions.clip(-1, 1)
    if settings.action in ("full", "compact"):
        return MARGIN_RANGE_DB * settings.action_layout.split(actions)["margin"] + settings.margin_db
    share, power = planned_service(observations, actions, settings)
    some = np.maximum(share, 1 / settings.slots, dtype=float)
    needed_w = _paper_power_w(observations, some, settings)
    ratio = power * settings.max_power_w / np.maximum(needed_w, 1e-30)
    return 10 * np.log10(np.maximum(ratio, 1e-30)) + settings.margin_db


def planned_service(
    observations: Observation, actions: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The share of the slots that the actions ask for each user, and its power in them over P_max."""
    blocks = settings.action_layout.split(actions)
    if (by_slot := blocks.get("power")) is not None:
        return (by_slot > -1).mean(axis=-1), 10 ** (POWER_RANGE_DB * (by_slot.max(axis=-1) - 1) / 20)
    share, last_share = (blocks["demand"] + 1) / 2, observations["schedule"].mean(axis=-1)
    if settings.action == "adjust":
        share = np.where(last_share.any(axis=1, keepdims=True), (last_share + share - 0.5).clip(0, 1), share)
    needed_w = _paper_power_w(observations, np.maximum(share, 1 / settings.slots, dtype=float), settings)
    margin = 10 ** (MARGIN_RANGE_DB * blocks["margin"] / 10)
    power = needed_w / settings.max_power_w
    if settings.action == "adjust":
        power = np.where(observations["power"] > 0, observations["power"], power)
    return share, power * margin


def _paper_power_w(observations: Observation, share: np.ndarray, settings: Settings) -> np.ndarray:
    """Stored models learned their rows without NR's range of rates."""
    efficiency = observations["rate_required"]
    if settings.rate_model == "mcs":
        efficiency = planned_efficiency(efficiency, share, settings)
    return power_needed_w(efficiency, noise_over_gain_w(observations), share)
