"""`nifgym train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

import nifgym
from nifgym.toolkit import ConfigOption, SetOption, keywords_from


def train_command(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder.")],
    env_id: Annotated[str | None, typer.Option("--env", metavar="ID", help="Default: NIFmmWave-v0.")] = None,
    assignments: SetOption = None,
    algo: Annotated[str | None, typer.Option(metavar="ppo|sac", help="Default: ppo.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Default: 500,000 (sac: 250,000).")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Default: 0.")] = None,
    warm_start: Annotated[
        int | None, typer.Option(metavar="N", help="First imitate this many closed-loop decisions.")
    ] = None,
    episodes: Annotated[
        int, typer.Option(metavar="N", help="Episodes for each validation and the final score.")
    ] = 100,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run.")] = False,
    config: ConfigOption = None,
) -> None:
    """Train the graph network, and benchmark the weights that did best on validation seeds."""
    from nifgym_agents._loading import require_training_extra

    require_training_extra("Training")
    from nifgym_agents._training.train import train

    keywords = keywords_from(context, assignments)
    try:
        train(
            out,
            env_id,
            settings=keywords,
            algo=algo,
            steps=steps,
            seed=seed,
            warm_start=warm_start,
            resume=resume,
            overwrite=overwrite,
            validation_episodes=episodes,
        )
    except KeyboardInterrupt:
        again = ["nifgym", "train", "--resume", "--out", str(out)]
        again += ["--episodes", str(episodes)] * (episodes != 100) + ["--config", str(config)] * bool(config)
        again += [word for assignment in assignments or [] for word in ("--set", assignment)]
        print(f"Interrupted. To go on from the last checkpoint: {shlex.join(again)}", file=sys.stderr)
        raise typer.Exit(130) from None
    print(nifgym.benchmark(out, settings=keywords, episodes=episodes))
