"""NR's modulation and coding schemes, and what choosing among them adds to an environment."""

import functools
from pathlib import Path
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np

from nifgym._settings.part import Axes, Block, Entry, InfoKey, Part
from nifgym._settings.scales import Decibels, Multiples

TARGET_ERRORS = 0.1  # Of first attempts.
FEW_ERRORS = 0.001  # What to plan for where no higher MCS is left.
MOST_OFFSET_DB = 20.0  # Of the classic outer loop.
OFFSET_RANGE_DB = 10.0
"""The offset that an entry of 1 in the block `link_offset` stands for."""


class MCSTable(NamedTuple):
    """One entry for each MCS, from the lowest."""

    efficiency: np.ndarray  # bit/s/Hz
    sinr_50_db: np.ndarray  # where half of the blocks fail
    sigma_db: np.ndarray
    least_sinr: np.ndarray  # where `TARGET_ERRORS` of them fail


@functools.cache
def mcs_table() -> MCSTable:
    path = Path(__file__).parents[1] / "_data/nr_mcs.csv"
    efficiency, sinr_50_db, sigma_db = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4, 5)).T.copy()
    least_db = sinr_50_db + NormalDist().inv_cdf(1 - TARGET_ERRORS) * sigma_db
    return MCSTable(efficiency, sinr_50_db, sigma_db, 10 ** (least_db / 10))


class Links(NamedTuple):
    offset: Annotated[np.ndarray, Axes("users")]  # as a ratio: the classic loop's next, or the agent's last
    sinr_per_w: Annotated[np.ndarray, Axes("users")]  # by the reports, less the offset, in the last period
    user_block_errors: Annotated[np.ndarray, Axes("users")]  # in the last period that served the user
    block_errors: Annotated[np.ndarray, Axes()]  # in the last period
    residual_errors: Annotated[np.ndarray, Axes()]


_OFFSET = Entry("link.offset", Decibels(0.0, -MOST_OFFSET_DB / 10, MOST_OFFSET_DB / 10), is_feature=True)
MCS_LINK = Part(
    "link",
    lambda given: given.rate_model == "mcs",
    "link:MCSLink",
    switch="rate_model='mcs'",
    is_link=True,
    state=Links,
    entries={"block_errors": Entry("link.user_block_errors", Multiples(None, 1.0), is_feature=True)},
    info={name: InfoKey(f"link.{name}") for name in ("block_errors", "residual_errors")},
)
CLASSIC_LOOP = Part(
    "classic_loop",
    lambda given: given.rate_model == "mcs" and given.outer_loop == "classic",
    entries={"link_offset": _OFFSET},
)
AGENTS_LOOP = Part(
    "agents_loop",
    lambda given: given.outer_loop == "agent",
    "link:AgentsOffset",
    switch="outer_loop='agent'",
    blocks={"link_offset": Block()},
    entries={"last_link_offset": _OFFSET},
)
