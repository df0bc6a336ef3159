"""An effect of your own: a shower that crosses the network during the episode."""

import numpy as np

import nifgym


class Shower(nifgym.Effect):
    """A disc of heavy rain, inside which a link loses by its length and by its wet antenna."""

    radius_m = 150.0
    loss_db_per_m = 0.015
    wet_loss_db = 3.0

    def start(self, network, settings, rng):
        heading = rng.uniform(0, 2 * np.pi)
        self.entry_xy = 300 * np.array([np.cos(heading), np.sin(heading)])
        self.periods = settings.periods

    def link_loss_db(self, network, period, rng):
        centre_xy = self.entry_xy * (1 - 2 * period / self.periods)
        is_wet = np.linalg.norm(network.user_xy - centre_xy, axis=1) < self.radius_m
        distance_m = np.linalg.norm(network.user_xy[:, None] - network.bs_xy, axis=-1)
        return is_wet[:, None] * (self.wet_loss_db + self.loss_db_per_m * distance_m)


if __name__ == "__main__":
    print(nifgym.benchmark(["closed-loop", "pretrained"], settings={"effects": [Shower()]}, episodes=20))
