"""Several policies side by side on one episode, as an animated GIF."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image

from nifgym._evaluation.player import EpisodePlayer
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import progress_bar
from nifgym._pictures.dashboard import Dashboard
from nifgym._policies.naming import choose_environment, labelled
from nifgym._support.errors import InputError, check_count
from nifgym._support.files import check_writable, replacing

_FRAME_MS, _LAST_FRAME_MS = 400, 2500
_MAX_PANELS = 2000  # Periods times policies; all are held in memory.


def play(
    policies: Any,
    out: str | os.PathLike[str],
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = BENCHMARK_SEED,
    progress: bool = True,
) -> None:
    """Write the episode of `seed` to the GIF file `out`. The other arguments are those of `benchmark`."""
    seed = check_count("seed", seed, 0)
    if check_writable(out).suffix.lower() != ".gif":
        raise InputError(f"Cannot write {out}: its name must end in .gif.")
    named = labelled(policies)
    recipe = choose_environment(named, env_id, settings)
    players = {label: EpisodePlayer(policy, recipe) for label, policy in named.items()}
    used = next(iter(players.values())).settings
    if used.periods * len(players) > _MAX_PANELS:
        raise InputError(f"periods times policies is more than the limit of {_MAX_PANELS:,} pictures.")
    episodes = {
        label + "*" * player.privileged: player.play(seed, lambda env: (env.network, env.last_period))
        for label, player in players.items()
    }
    power_w = {label: [step.info["power_w"] for step in steps] for label, steps in episodes.items()}
    top_w = max(map(max, power_w.values()))

    dashboard, frames = Dashboard(used), []
    with progress_bar(progress) as bar:
        for index in bar.track(range(used.periods), description="Drawing"):
            parts = []
            for label, steps in episodes.items():
                network, period = steps[index].snapshot
                parts.append(dashboard.frame(network, period, power_w[label][: index + 1], label, top_w))
            frames.append(Image.fromarray(np.hstack(parts)).quantize(128, Image.Quantize.FASTOCTREE))
    durations = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
    with replacing(out) as scratch:
        frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=durations, loop=0)
