"""A scenario of your own: stations along a street, with users on its pavements."""

import numpy as np

import nifgym
from nifgym import radio


class Street(nifgym.Scenario):
    def draw(self, settings, rng):
        cell = settings.user_cell
        bs_xy = np.column_stack([np.zeros(settings.cells), 150.0 * np.arange(settings.cells)])
        user_xy = bs_xy[cell] + rng.uniform([10, -75], [40, 75], (settings.users, 2))

        x_m, y_m = (user_xy[:, None] - bs_xy).transpose(2, 0, 1)
        path_gain = 10 ** (-radio.path_loss_db(np.hypot(x_m, y_m), True, settings) / 10)
        lobes = radio.beam_gain(np.degrees(np.arctan2(y_m, x_m)), settings)  # user, station, beam
        beam = lobes[np.arange(settings.users), cell].argmax(axis=1)
        gain = path_gain[:, cell] * lobes[:, cell, beam]
        return nifgym.Network(
            bs_xy=bs_xy, user_xy=user_xy, cell=cell, gain=gain, path_gain=path_gain, beam=beam
        )


if __name__ == "__main__":
    print(nifgym.benchmark("closed-loop", settings={"scenario": Street(), "cells": 4}, episodes=20))
