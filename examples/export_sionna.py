"""Trace paths with Sionna RT (`pip install sionna-rt`) and save them as a channels file.

    python export_sionna.py paths.csv
    nifgym benchmark nif is --set channels=paths.csv

The Munich scene is derived from OpenStreetMap, (c) OpenStreetMap contributors, ODbL.
"""

import csv
import sys

import numpy as np
from sionna import rt

STATIONS = {"cathedral": (8.5, 21.0, 27.0), "east": (110.0, 145.0, 30.0)}
USER_HEIGHT_M = 1.5
PATHS_PER_LINK = 3

scene = rt.load_scene(rt.scene.munich)
scene.frequency = 28e9
# One isotropic element on each side: nifgym applies the beams itself.
scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
users = np.random.default_rng(0).uniform([-20, 0], [160, 190], (120, 2)).round(2).tolist()
for name, position in STATIONS.items():
    scene.add(rt.Transmitter(name, position=position))
for index, (x_m, y_m) in enumerate(users):
    scene.add(rt.Receiver(f"user{index}", position=(x_m, y_m, USER_HEIGHT_M)))

paths = rt.PathSolver()(scene, max_depth=3, samples_per_src=100_000, refraction=False, diffraction=True)
real, imaginary = (np.array(part)[:, 0, :, 0] for part in paths.a)  # user, station, path
gain, azimuth_deg = real**2 + imaginary**2, np.degrees(np.array(paths.phi_t))

with open(sys.argv[1] if len(sys.argv) > 1 else "paths.csv", "w", newline="") as file:
    writer = csv.writer(file)
    writer.writerow(["bs", "user", "bs_x", "bs_y", "user_x", "user_y", "path_gain_db", "aod_azimuth_deg"])
    for station, (name, position) in enumerate(STATIONS.items()):
        for user, xy in enumerate(users):
            for path in np.argsort(-gain[user, station])[:PATHS_PER_LINK]:
                link = (user, station, path)
                if gain[link] > 0:
                    gain_db = 10 * np.log10(gain[link])
                    writer.writerow(
                        [name, user, *position[:2], *xy, f"{gain_db:.2f}", f"{azimuth_deg[link]:.2f}"]
                    )
