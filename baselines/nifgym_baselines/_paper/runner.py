"""Running the experiments, keeping each as it finishes."""

import contextlib
import csv
import dataclasses
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from nifgym import InputError, InputWarning
from nifgym.toolkit import (
    RecordFormat,
    Workers,
    check_count,
    check_writable,
    markdown_table,
    replacing,
    suggestion,
    versions,
)
from nifgym_baselines._paper import calibration, consecutive, demands, geometry, single_period
from nifgym_baselines._paper.claims import HEADER, Claim
from nifgym_baselines._paper.experiment import Outcome, Sampler

_MOST_NETWORKS = 1_000_000
EXPERIMENTS: dict[str, Callable[[Sampler], Outcome]] = {
    "beams": geometry.beams,
    "network": geometry.network,
    "cycles": geometry.cycles,
    "unfulfilled": demands.unfulfilled,
    "zero-bound": demands.zero_bound,
    "single-period": single_period.single_period,
    "convergence": consecutive.convergence,
    "consecutive": consecutive.consecutive,
    "zf": consecutive.zero_forcing,
    "calibration": calibration.calibration,
}

_FORMAT = RecordFormat("nifgym-reproduction", 1)


def reproduce(
    experiments: Sequence[str] | None = None,
    out: str | os.PathLike[str] = "reproduction",
    *,
    networks: int = 1000,
    jobs: int = 1,
    ray: str | None = None,
    progress: bool = True,
) -> list[Claim]:
    """Run the paper's experiments and 3GPP's calibration (default: all), and return their claims.

    Each experiment writes NAME.png, NAME.csv and, last, NAME.json into `out`. One that is already there is
    not run again, unless it has fewer networks. `claims.md` gathers the claims of all that are there.
    `jobs` and `ray` spread the work as in `nifgym.benchmark`, and do not change the figures.
    """
    claims, failure = run_experiments(experiments, out, networks, Workers(jobs, ray, progress))
    if failure:
        raise failure
    return claims


def run_experiments(
    experiments: Sequence[str] | None, out: str | os.PathLike[str], networks: int, workers: Workers
) -> tuple[list[Claim], InputError | None]:
    """The claims so far and, if a file could not be written, the error. No experiment starts after one."""
    names = [experiments] if isinstance(experiments, str) else list(dict.fromkeys(experiments or EXPERIMENTS))
    for name in names:
        if name not in EXPERIMENTS:
            raise InputError(f"Unknown experiment {name!r}. {suggestion(name, EXPERIMENTS)}")
    if check_count("networks", networks, 1) > _MOST_NETWORKS:
        raise InputError(f"networks={networks:,} is more than the limit of {_MOST_NETWORKS:,}.")
    sampler = Sampler(int(networks), workers)
    folder = check_writable(Path(out) / "claims.md").parent
    sections, failures = {name: _stored(folder, name) for name in EXPERIMENTS}, []

    with workers:
        for position, name in enumerate(names, 1):
            stored, _ = sections[name]
            intact = all((folder / f"{name}.{suffix}").exists() for suffix in ("png", "csv"))
            keep = stored >= networks and intact
            if workers.progress:
                state = f"kept, {stored} networks" if keep else f"running on {networks} networks"
                print(f"[{position}/{len(names)}] {name}: {state}", file=sys.stderr)
            if not keep:
                outcome = EXPERIMENTS[name](sampler)
                sections[name] = networks, outcome.claims
                if failures := _save(folder, name, networks, outcome):
                    break

    rows = [[*claim.cells(), str(count)] for count, claims in sections.values() for claim in claims]
    with _noted_in(failures), replacing(folder / "claims.md") as scratch:
        scratch.write_text(markdown_table([*HEADER, "Networks"], rows), encoding="utf-8")
    claims = [claim for name in names for claim in sections[name][1]]
    return claims, InputError(" ".join(failures)) if failures else None


def _stored(folder: Path, name: str) -> tuple[int, list[Claim]]:
    """The networks and the claims of a finished experiment; 0 and none if there is none."""
    path = folder / f"{name}.json"
    if not path.exists():
        return 0, []
    try:
        record = _FORMAT.read(path)
        return int(record["networks"]), [Claim(**claim) for claim in record["claims"]]
    except (KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"{path} is damaged: {error!r}."
        warnings.warn(f"{cause} So {name!r} counts as not yet run.", InputWarning, stacklevel=2)
        return 0, []


def _save(folder: Path, name: str, networks: int, outcome: Outcome) -> list[str]:
    """Return what went wrong."""
    failures: list[str] = []
    with (
        _noted_in(failures),
        replacing(folder / f"{name}.csv") as scratch,
        scratch.open("w", newline="", encoding="utf-8") as file,
    ):
        writer = csv.DictWriter(file, outcome.rows[0])
        writer.writeheader()
        writer.writerows(outcome.rows)
    with _noted_in(failures), replacing(folder / f"{name}.png") as scratch:
        outcome.figure.savefig(scratch, dpi=100)
    if not failures:  # This file marks the experiment as finished.
        claims = [dataclasses.asdict(claim) for claim in outcome.claims]
        record = {"networks": networks, "versions": versions(), "claims": claims}
        with _noted_in(failures):
            _FORMAT.write(folder / f"{name}.json", record)
    return failures


@contextlib.contextmanager
def _noted_in(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failures.append(str(error))
