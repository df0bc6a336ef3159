"""Draw step.png, the picture of one step in the glossary, from a real step of a small network."""

from pathlib import Path

import gymnasium
import numpy as np
from matplotlib.figure import Figure

import nifgym

env = gymnasium.make("NIFmmWave-v0", cells=2, users_per_cell=4, rf_chains=2, slots=8).unwrapped
observation, _ = env.reset(seed=8)
action, _ = nifgym.make_policy("nif", env).predict(observation)
network, users = env.network, np.arange(8)
reward = env.step(action)[1]
period = env.last_period

figure = Figure(figsize=(13, 3.9), layout="constrained")
seen, asked, placed, result = figure.subplots(1, 4, width_ratios=(1.5, 0.9, 1.25, 1.1))
nifgym.draw_network(seen, network, env.settings)
for user, xy in enumerate(network.user_xy):
    seen.annotate(str(user), xy, xytext=(4, 4), textcoords="offset points")
seen.set_title("1. The agent sees gains, I_tilde,\nrequired rates and the graph", pad=22)

asked.barh(users, np.rint((action[:8] + 1) * 4), color="0.55")
asked.set(title="2. It asks for slots,\nand a power margin", xlabel="Slots asked for", ylabel="User")

power_dbm = 10 * np.log10(np.where(period.schedule, period.power, np.nan)) + 30
image = placed.imshow(power_dbm, aspect="auto", extent=(0.5, 8.5, 7.5, -0.5))
figure.colorbar(image, ax=placed, label="Power (dBm)")
placed.set(title="3. The environment places them:\nneighbours never share a slot", xlabel="Slot")

result.barh(users, period.rate / 1e6, label="achieved")
result.scatter(period.rate_required / 1e6, users, marker="|", s=250, color="black", label="required")
result.set(title=f"4. Rates follow, and the\nreward is {reward:.3f}", xlabel="Rate (Mbit/s)")
result.set_xlim(0, 1.75 * period.rate.max() / 1e6)
result.legend(loc="center right", fontsize=8, markerscale=0.6)
for panel in (asked, placed, result):
    panel.set(ylim=(7.5, -0.5), yticks=users)
    panel.axhline(3.5, color="0.3", linewidth=0.8)
figure.savefig(Path(__file__).with_name("step.png"), dpi=90)
