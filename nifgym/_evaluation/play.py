"""Several policies side by side on one episode, as an animated GIF."""

import base64
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from nifgym._evaluation.player import player_of
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import progress_bar
from nifgym._pictures.dashboard import Dashboard
from nifgym._policies.naming import choose_environment, labelled
from nifgym._policies.training_seeds import runs_of
from nifgym._support.errors import InputError, check_count
from nifgym._support.files import check_writable, replacing

_FRAME_MS, _LAST_FRAME_MS = 400, 2500
_MAX_PANELS = 2000  # Periods times policies; all are held in memory.


class Animation:
    """An episode as a GIF, in the attribute `gif`. A notebook shows it."""

    def __init__(self, gif: bytes) -> None:
        self.gif = gif

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a `.gif` file."""
        with replacing(_checked_name(path)) as scratch:
            scratch.write_bytes(self.gif)

    def _repr_html_(self) -> str:
        return f'<img alt="An episode" src="data:image/gif;base64,{base64.b64encode(self.gif).decode()}">'


def _checked_name(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"Cannot write {path}: its name must end in .gif.")
    return check_writable(path)


def play(
    policies: Any,
    out: str | os.PathLike[str] | None = None,
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = BENCHMARK_SEED,
    progress: bool = True,
) -> Animation | None:
    """Show the episode of `seed`, with the policies side by side. Other arguments are those of `benchmark`.

    It is written to the GIF file `out` or, without one, returned for a notebook to show. Of several
    training seeds, the first plays.
    """
    seed = check_count("seed", seed, 0)
    if out is not None:
        _checked_name(out)
    named = labelled(policies)
    recipe = choose_environment(named, env_id, settings)
    used = recipe.settings()
    players = {label: player_of(runs_of(policy)[0], recipe) for label, policy in named.items()}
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
    stream = io.BytesIO()
    frames[0].save(stream, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    animation = Animation(stream.getvalue())
    if out is None:
        return animation
    animation.save(out)
    return None
