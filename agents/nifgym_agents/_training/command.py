"""`nifgym train`."""

import ast
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import nifgym
from nifgym.toolkit import ConfigOption, SetOption, keywords_from
from nifgym_agents._designs.table import ALGORITHMS


def train_command(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder.")],
    env_id: Annotated[str | None, typer.Option("--env", metavar="ID", help="Default: NIFmmWave-v0.")] = None,
    assignments: SetOption = None,
    algo: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}. Default: ppo.")
    ] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Default: a few minutes' worth.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Default: 0.")] = None,
    seeds: Annotated[
        str | None,
        typer.Option(metavar="N|A,B,C", help="Train N runs from --seed on, or these, into DIR/seed-*."),
    ] = None,
    warm_start: Annotated[
        int | None, typer.Option(metavar="N", help="First imitate this many closed-loop decisions.")
    ] = None,
    mixture: Annotated[
        list[str] | None,
        typer.Option(metavar="DICT", help="A kind of network, such as \"{'cells': 3}\". May be repeated."),
    ] = None,
    discount: Annotated[
        float | None, typer.Option(metavar="X", help="For the scheduler with queues. Default: 0.95.")
    ] = None,
    episodes: Annotated[
        int, typer.Option(metavar="N", help="Episodes for each validation and the final score.")
    ] = 100,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run.")] = False,
    config: ConfigOption = None,
) -> None:
    """Train one of our graph networks, and benchmark it."""
    from nifgym_agents._loading import require_training_extra

    require_training_extra("Training")
    from nifgym_agents._training.train import train

    keywords = keywords_from(context, assignments)
    runs = {out: seed}
    if seeds is not None:
        runs = {out / f"seed-{each}": each for each in _seed_list(seeds, seed)}
        runs = dict(sorted(runs.items(), key=lambda run: not run[0].exists()))
        _check_seed_folders(out, runs, resume, overwrite)
    elif any(out.glob("seed-*/run.json")):
        raise nifgym.InputError(
            f"{out} holds the runs of several seeds. Give --seeds, or choose another folder."
        )
    chosen: dict[str, Any] = {"env_id": env_id, "settings": keywords, "algo": algo, "steps": steps}
    chosen |= {"warm_start": warm_start, "discount": discount}
    chosen["mixture"] = [_kind_of_network(text) for text in mixture] if mixture else None
    if getattr(context.get_parameter_source("episodes"), "name", None) != "DEFAULT":
        chosen["validation_episodes"] = episodes
    try:
        for folder, run_seed in runs.items():
            resumed = resume and (seeds is None or (folder / "run.json").exists())
            rows = train(folder, **chosen, seed=run_seed, resume=resumed, overwrite=overwrite)
            episodes = chosen["validation_episodes"] = int(rows[-1]["episodes"])
            if seeds is not None:
                chosen = _as_in(folder, chosen)
    except KeyboardInterrupt:
        again = ["nifgym", "train", "--resume", "--out", str(out)]
        again += ["--config", str(config)] * bool(config)
        again += ["--seeds", ",".join(map(str, runs.values())) + ","] * (seeds is not None)
        again += [word for assignment in assignments or [] for word in ("--set", assignment)]
        print(f"Interrupted. To go on from the last checkpoint: {shlex.join(again)}", file=sys.stderr)
        raise typer.Exit(130) from None
    print(nifgym.benchmark(out, settings=keywords, episodes=episodes))


def _kind_of_network(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        raise nifgym.InputError(
            f"--mixture {text!r} must be a dict of keywords, as Python writes it."
        ) from None


def _seed_list(text: str, first: int | None) -> list[int]:
    words = [word.strip() for word in text.split(",") if word.strip()]
    if not words or not all(word.isdecimal() for word in words) or text.strip() == "0":
        raise nifgym.InputError(f"--seeds {text!r} must be a number of runs, or a list such as 1,2,3.")
    if "," not in text:
        return list(range(first or 0, (first or 0) + int(text)))
    if first is not None:
        raise nifgym.InputError("Choose one of --seed and a list of --seeds.")
    return list(dict.fromkeys(map(int, words)))


def _check_seed_folders(out: Path, runs: dict[Path, int | None], resume: bool, overwrite: bool) -> None:
    """The benchmark takes all of a folder's seeds as one method, so none may be left from another."""
    found = {path for path in out.glob("seed-*") if path.is_dir()}
    if (out / "run.json").exists():
        raise nifgym.InputError(f"{out} holds a single run. Choose another folder for --seeds.")
    if resume and not found & runs.keys():
        raise nifgym.InputError(f"There is no run of these seeds to resume in {out}.")
    if not resume and (left := found - runs.keys() if overwrite else found):
        raise nifgym.InputError(
            f"{out} already holds {min(left).name}. Go on with --resume, start the same seeds again with "
            "--overwrite, or choose another folder."
        )


def _as_in(folder: Path, chosen: dict[str, Any]) -> dict[str, Any]:
    """Seeds that start after a resume take what was left unsaid from the one before."""
    from nifgym_agents._training.run import RunFolder

    stored = RunFolder(folder).read_config()
    return {name: stored[name] if value in (None, {}) else value for name, value in chosen.items()}
