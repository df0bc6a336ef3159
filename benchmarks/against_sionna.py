"""Sionna SYS's loop beside the FullBuffer id under `pf`, in slots a second. Run it on an idle machine.

Both schedule one network of 21 cells and 105 users on one thread. docs/performance.md has the rest.
"""

import itertools
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from sionna.sys import OuterLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction
from speed import rates, report

import nifgym

ENV_ID, CELLS, USERS_A_CELL = "NIFmmWaveFullBuffer-v0", 21, 5
SYMBOLS, BLOCKS, SUBCARRIERS_A_BLOCK = 12, 66, 12  # A slot's data, on 100 MHz at 120 kHz.
MCS = {"mcs_table_index": 2, "mcs_category": 1}  # Our table, in the downlink.


def nifgym_period() -> Callable[[], int]:
    gymnasium.make_vec(ENV_ID, 2)  # After a batch, every kernel runs compiled.
    env = gymnasium.make(ENV_ID)
    policy, slots, seen = nifgym.make_policy("pf", env), env.unwrapped.settings.slots, [env.reset(seed=0)[0]]

    def period() -> int:
        seen[0], _, _, truncated, _ = env.step(policy.predict(seen[0])[0])
        if truncated:
            seen[0] = env.reset()[0]
        return slots

    return period


def sionna_slot(symbols: int, blocks: int) -> Callable[[], int]:
    """On a grid of `symbols` x `blocks` to schedule. Its SINRs are drawn beforehand, and cost it nothing."""
    phy, users = PHYAbstraction(), (CELLS, USERS_A_CELL)
    scheduler = PFSchedulerSUMIMO(USERS_A_CELL, blocks, symbols, batch_size=CELLS)
    outer_loop = OuterLoopLinkAdaptation(phy, USERS_A_CELL, batch_size=CELLS)
    elements_a_place = SYMBOLS * BLOCKS * SUBCARRIERS_A_BLOCK // (symbols * blocks)
    rng = np.random.default_rng(0)
    mean = 10 ** rng.normal(1.2, 0.6, (CELLS, 1, 1, USERS_A_CELL))
    fades = rng.exponential(size=(16, CELLS, 1, blocks, USERS_A_CELL)).repeat(symbols, axis=2)
    sinrs = itertools.cycle(torch.tensor(mean * fades, dtype=torch.float32))
    last = {
        "bits": torch.zeros(users),
        "harq": -torch.ones(users, dtype=torch.int32),
        "sinr": torch.ones(users),
    }

    @torch.no_grad()
    def slot() -> int:
        sinr = next(sinrs)
        is_scheduled = scheduler(last["bits"], torch.log2(1 + sinr))
        elements = (is_scheduled.sum(dim=(1, 2, 4)) * elements_a_place).int()
        mcs = outer_loop(elements, harq_feedback=last["harq"], sinr_eff=last["sinr"], **MCS)
        if blocks == 1:
            heard = {"sinr_eff": sinr[:, 0, 0] * (elements > 0), "num_allocated_re": elements}
        else:
            heard = {"sinr": (sinr[..., None] * is_scheduled).repeat_interleave(SUBCARRIERS_A_BLOCK, dim=2)}
        last["bits"], last["harq"], last["sinr"], *_ = phy(mcs, **heard, **MCS)
        return 1

    slot()
    assert last["bits"].sum() > 0, "Sionna's loop carried nothing."
    return slot


if __name__ == "__main__":
    torch.set_num_threads(1)
    grids = {"a flat channel": sionna_slot(1, 1), "the whole grid": sionna_slot(SYMBOLS, BLOCKS)}
    speed = rates({"nifgym": nifgym_period(), **grids}, batch=5)
    for name in grids:
        report(f"{ENV_ID} under pf against Sionna SYS on {name}", speed["nifgym"], speed[name], "slots/s")
