"""At night, a rule hands the users of some cells to their neighbours, and switches those cells off."""

import numpy as np

import nifgym

NIGHT = {"users_per_cell": 1, "spectral_efficiency": (0.02, 0.08), "period_ms": 1000, "periods": 300}
NIGHT |= {
    "handover": True,
    "steering": True,
    "sleep": True,
    "power_model": "3gpp-cat2",
    "objective": "energy",
}
HOLD, BEST = nifgym.model.HANDOVER_COMMANDS["hold"], nifgym.model.HANDOVER_COMMANDS["best"]


class SwitchOff(nifgym.Policy):
    """Empty cells sleep. A cell is emptied if each of its users loses at most `most_loss_db` by moving."""

    action_kind, most_loss_db = "power", 10

    def __init__(self, env):
        super().__init__(env)
        self._scheduler = nifgym.make_policy("burst", env, sleep="never")

    def act(self, observations):
        actions = self._scheduler.act(observations)
        blocks = self.settings.action_layout.split(actions)
        loss_db = 10 * (observations["serving_gain"] - observations["neighbour_gain"][..., 0])
        can_go = (loss_db <= self.most_loss_db) & (observations["neighbour_load"][..., 0] > 0)
        for row, cell in enumerate(observations["cell"]):
            users = np.bincount(cell, minlength=self.settings.cells)
            candidates = np.setdiff1d(cell, cell[~can_go[row]])
            emptied = candidates[users[candidates].argsort()][:1]  # One at a time, or two could swap.
            blocks["handover"][row] = np.where(np.isin(cell, emptied), BEST, HOLD)
            blocks["sleep"][row] = users == 0
        return actions


class NoSteering(SwitchOff):
    most_loss_db = -np.inf


if __name__ == "__main__":
    policies = {"empty cells sleep": NoSteering, "cells are emptied": SwitchOff}
    print(
        nifgym.benchmark(
            policies, "NIFmmWaveUrban-v0", settings=NIGHT, reference="burst,sleep=never", episodes=20
        )
    )
