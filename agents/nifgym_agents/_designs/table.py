"""Every design, with the strings by which files, results and `--algo` name it.

A design's folder holds `network.new_weights`, `agent.new_agent` and its trainer. They load on first use, so
that playing needs no PyTorch. Stored weights assume their folder as it is.
"""

import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from nifgym import ActionKind
from nifgym_agents._common.needs import KNOWN_GAINS, TELLING_REPORTS, Needs


class Algorithm(NamedTuple):
    """One value of `--algo`."""

    steps: int  # By default.
    is_direct: bool = True  # Whether the design's `learner` trains it, and not Stable-Baselines3.
    keeps_episodes: bool = False  # They are far larger than a checkpoint, which therefore leaves them out.
    discount: float = 0.0  # By default. With 0, it looks at one period alone.


class Design(NamedTuple):
    name: str  # Of its folder.
    header: dict[str, Any]  # What its trainer writes beside the weights. `design` tells the files apart.
    algorithms: dict[str, Algorithm]
    shipped: dict[str, list[str]]  # The ids that each set of weights was trained for.
    kinds: tuple[ActionKind, ...] = ("power",)  # The benchmark gives it the first.
    needs: Needs | None = None
    variants: tuple[dict[str, Any], ...] = ({},)  # The keywords of `new_weights` that a file may have had.
    required_keys: tuple[str, ...] = ()  # Of a header.

    def module(self, name: str) -> Any:
        return importlib.import_module(f"{__package__}.{self.name}.{name}")


_DEFAULT, _ZF, _LARGE = "NIFmmWave-v0", "NIFmmWaveZF-v0", "NIFmmWaveLarge-v0"
_DYNAMIC, _TRAFFIC, _GAINS = "NIFmmWaveDynamic-v0", "NIFmmWaveTraffic-v0", "NIFmmWaveGains-v0"

# Its layers and its action kind are in each file, and any library trains it. So it has no `agent` module.
ROWS = Design(
    "rows",
    header={"design": "rows"},
    algorithms={},
    shipped={
        "energy-4": ["NIFmmWaveEnergy-v0"],
        "full-buffer-4": ["NIFmmWaveFullBuffer-v0"],
        "xr-4": ["NIFmmWaveXR-v0"],
        "steering-4": ["NIFmmWaveSteering-v0"],
    },
    required_keys=("activation", "correction"),
)
DESIGNS = (
    Design(
        "demand",  # Frozen, as of nifgym 0.1.
        header={},
        algorithms={
            "ppo": Algorithm(500_000, is_direct=False),
            "sac": Algorithm(250_000, is_direct=False, keeps_episodes=True),
        },
        shipped={"static": [_DEFAULT], "dynamic": [_DYNAMIC]},
        kinds=("full", "compact"),
        variants=({"steady": True}, {"steady": False}),
        required_keys=("squashed",),
    ),
    Design(
        "scheduler",
        header={"design": "scheduler", "lifeline": True},
        algorithms={"hindsight": Algorithm(200_000, keeps_episodes=True, discount=0.95)},
        shipped={
            "static-2": [_DEFAULT, _ZF, "NIFmmWaveMunich-v0", _LARGE],
            "dynamic-2": [_DYNAMIC],
            "traffic-2": [_TRAFFIC],
            "dynamic-3": [_DYNAMIC, "NIFmmWaveHandover-v0"],
            "traffic-3": [_TRAFFIC],
        },
        kinds=("power", "full"),
    ),
    Design(
        "gain_planner",  # Frozen, as of nifgym 0.2.
        header={"design": "gain-planner"},
        algorithms={"unrolled": Algorithm(20_000)},
        shipped={"gains-2": [_GAINS]},
        needs=KNOWN_GAINS,
    ),
    Design(
        "estimator",
        header={"design": "estimator"},
        algorithms={"estimator": Algorithm(15_000, keeps_episodes=True)},
        shipped={"interference-3": [_DEFAULT, _ZF, "NIFmmWaveMunich-v1", "NIFmmWaveUrban-v0", _LARGE]},
        needs=TELLING_REPORTS,
    ),
    Design(
        "annealer",
        header={"design": "annealer"},
        algorithms={"annealing": Algorithm(40_000)},
        shipped={"gains-3": [_GAINS]},
        needs=KNOWN_GAINS,
    ),
    ROWS,
)
ALGORITHMS = {algo: algorithm for design in DESIGNS for algo, algorithm in design.algorithms.items()}
DIRECT_ALGORITHMS = sorted(algo for algo, algorithm in ALGORITHMS.items() if algorithm.is_direct)
TRAINED_FOR = {weights: ids for design in DESIGNS for weights, ids in design.shipped.items()}


def design_of(header: Mapping[str, Any]) -> Design | None:
    return next((each for each in DESIGNS if each.header.get("design") == header.get("design")), None)
