"""`nifgym reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from nifgym.toolkit import ConfigOption, JobsOption, RayOption

_NAMES = (
    "beams, network, cycles, unfulfilled, zero-bound, single-period, convergence, consecutive, zf, "
    "calibration"
)


def reproduce_command(
    experiments: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPERIMENT]...", help=f"Default: all of {_NAMES}.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use 40 networks, not the paper's 1,000.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Finished experiments in it are kept.")] = Path(
        "reproduction"
    ),
    jobs: JobsOption = 1,
    ray: RayOption = None,
    config: ConfigOption = None,
) -> None:
    """Test the paper's claims and 3GPP's calibration, with figures. Run it again after an interruption."""
    from nifgym.toolkit import Workers, text_table
    from nifgym_baselines._paper.claims import HEADER
    from nifgym_baselines._paper.runner import run_experiments

    claims, failure = run_experiments(experiments, out, 40 if quick else 1000, Workers(jobs, ray))
    print(text_table(HEADER, [claim.cells() for claim in claims], left_columns=len(HEADER)))
    if failure:
        raise failure
    print(f"\nFigures, data and this table are in {out}")
