"""`nifgym inspect`. It is here because it asks NIF's problem whether it is feasible."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import gymnasium
import numpy as np
import typer

import nifgym
from nifgym import toolkit

_MOST_CELLS_LISTED = 40

_MOST_NETWORKS = 100_000


def inspect_command(
    context: typer.Context,
    env_id: Annotated[str, typer.Option("--env", metavar="ID", help="The environment.")] = "NIFmmWave-v0",
    assignments: toolkit.SetOption = None,
    episodes: Annotated[
        int, typer.Option(metavar="N", max=_MOST_NETWORKS, help="Networks to draw for the figures.")
    ] = 50,
    seed: Annotated[int, typer.Option(metavar="S", help="The first network's seed.")] = 0,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The map of the first network.")] = Path(
        "inspect.png"
    ),
    config: toolkit.ConfigOption = None,
) -> None:
    """Say what was read from your files, describe the networks that they give, and draw a map."""
    seeds = range(toolkit.check_count("seed", seed, 0), seed + toolkit.check_count("episodes", episodes, 1))
    if toolkit.check_writable(out).suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise nifgym.InputError(f"Cannot write {out}: its name must end in .png, .pdf, .svg or .jpg.")
    keywords = toolkit.keywords_from(context, assignments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nifgym.InputWarning)
        nifgym.NIFVectorEnv.from_id(env_id, **keywords)  # It names what is wrong with an id.
        env: Any = gymnasium.make(env_id, **keywords).unwrapped
    warned = {str(warning.message) for warning in caught}
    print(f"{env_id}\n")
    for note in env.input_notes or ["No file is read."]:
        print(f"{'Warning: ' * (note in warned)}{note}")
    print(f"\n{_description(env, seeds)}")
    env.reset(seed=seed)
    _draw_map(env, out)
    print(f"\nMap of the network of seed {seed}: {out}")


def _description(env: Any, seeds: range) -> str:
    from nifgym_baselines._power_problem import PowerProblem

    settings, cells, snr_db, degree, feasible, overloaded = env.settings, [], [], [], [], []
    for seed in seeds:
        overloaded.append(toolkit.overloaded_share(env, [seed]))  # This resets it, and may step it.
        if env.period_number:
            env.reset(seed=seed)
        network = env.network
        snr_db.append(
            10
            * np.log10(np.maximum(network.gain.diagonal() * settings.max_power_w / settings.noise_w, 1e-30))
        )
        cells.append(np.where(True if network.present is None else network.present, network.cell, -1))
        degree.append(network.adjacency.sum(axis=1))
        feasible.append(PowerProblem.from_observation(env.dict_observation, settings).feasible)

    def row(name: str, own: np.ndarray) -> list[str]:
        if not own.any():
            return [name[:40], "0", *[""] * 4]
        figures = [*np.percentile(np.array(snr_db)[own], [5, 50, 95]), np.array(degree)[own].mean()]
        return [name[:40], f"{round(own.sum() / len(seeds), 1):g}", *(f"{figure:.1f}" for figure in figures)]

    shown = network.bs_names[:_MOST_CELLS_LISTED]
    rows = [row(name, np.equal(cells, cell)) for cell, name in enumerate(shown)]
    rows.append(row(f"all {settings.cells:,} cells", np.greater_equal(cells, 0)))
    header = ["station", "users", "SNR 5% (dB)", "median", "95%", "graph degree"]
    if settings.sectors == "file":
        header += ["compass", "height (m)", "downtilt"]
        mounts = np.column_stack(
            [(90 - network.bearing_deg) % 360, network.bs_height_m, network.downtilt_deg]
        )
        more = [*([f"{value:g}" for value in mount.round(1)] for mount in mounts[: len(shown)]), [""] * 3]
        rows = [cells + mount for cells, mount in zip(rows, more, strict=True)]
    overload = toolkit.overload_note(float(np.mean(overloaded)))
    return (
        f"{toolkit.text_table(header, rows)}\n\n"
        f"Over {len(seeds)} networks. The SNR is at P_max, and the degree is a user's mean number of "
        "neighbours.\n"
        f"NIF is feasible in period 1 on {np.mean(feasible):.0%} of them; on the rest it makes its best "
        "effort." + (f"\n{overload}" if overload else "")
    )


def _draw_map(env: Any, out: Path) -> None:
    from matplotlib.figure import Figure

    figure, network = Figure(figsize=(8, 8), layout="constrained"), env.network
    nifgym.draw_network(figure.subplots(), network, env.settings)
    if network.origin_deg:
        figure.suptitle(
            "(0, 0) is latitude {:.6f}, longitude {:.6f}".format(*network.origin_deg), fontsize=10
        )
    with toolkit.replacing(out) as scratch:
        figure.savefig(scratch, dpi=100, bbox_inches="tight")
