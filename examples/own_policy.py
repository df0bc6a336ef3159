"""Write a policy and compare it with NIF."""

import numpy as np

import nifgym


class ByNeed(nifgym.Policy):
    """Share each cell's slots in proportion to what its users would need at full power."""

    def act(self, observations):
        settings = self.settings
        known = nifgym.to_physical(observations, settings)
        best_sinr = settings.max_power_w * known["channel_gain"] / known["i_tilde"]
        need = known["rate_required"] / np.log2(1 + best_sinr)

        cell = nifgym.cells_of(observations, settings)
        cell_need = (need[:, None] * (cell[..., None] == cell[:, None])).sum(axis=-1)
        elements = settings.slots * np.array(settings.rf_chains)[cell]
        return nifgym.demand_action(settings, elements * need / np.maximum(cell_need, 1))


if __name__ == "__main__":
    print(nifgym.benchmark([ByNeed, "equal"], episodes=50))
