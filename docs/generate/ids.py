"""A page for each id, and their list."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from PIL import Image

import nifgym
from docs.generate import keywords
from docs.generate.blocks import marked, text_of_block
from nifgym.toolkit import markdown_table

_PICTURE_PERIODS = 10


STATIC, CHANGING = "Least power, on a static network", "Least power, on a changing network"
OTHER_GOALS, OUTDATED = "Energy, throughput, XR and steering", "Outdated"


class About(NamedTuple):
    group: str
    question: str
    network: str
    """With links as from `docs/`."""
    builds_on: str = "NIFmmWave-v0"


ABOUT = {
    "NIFmmWave-v0": About(
        STATIC,
        "Can a learned policy beat the paper's scheme on the paper's own network?",
        "The paper's Table I at 24 dBm. Nothing moves, and the reports are exact.",
    ),
    "NIFmmWaveZF-v0": About(
        STATIC,
        "Does a better scheduler still help with digital precoding?",
        "The paper's network, where each station [cancels the interference](model.md#zero-forcing) among "
        "its own users.",
    ),
    "NIFmmWaveLarge-v0": About(
        STATIC,
        "Does a policy carry over to a larger and more crowded network?",
        "The paper's network with 19 cells, and twice as many users in each.",
    ),
    "NIFmmWaveGains-v0": About(
        STATIC,
        "Can a graph network match WMMSE when all gains are known?",
        "The paper's network, with every cross gain in the observation. You can [train through the "
        "channel](gradients.md).",
    ),
    "NIFmmWaveMunich-v1": About(
        STATIC,
        "Does a policy carry over to real streets?",
        '[Ray-traced paths](model.md#munich) in Munich. Train with `area="train"`, and report '
        '`channels="munich-unseen"`. Our agent trained on about half of the id\'s own points.',
    ),
    "NIFmmWaveUrban-v0": About(
        STATIC,
        "Does a policy hold on 3GPP's network, with sectors and uneven cells?",
        "[3GPP's network](urban.md): sectors, planar arrays, wrap-around, and users that attach to the "
        "strongest cell.",
    ),
    "NIFmmWaveDynamic-v0": About(
        CHANGING,
        "Does a policy cope with moving users and late, noisy reports?",
        "The paper's network, where users move, links are blocked and [rates change](model.md#dynamics).",
    ),
    "NIFmmWaveTraffic-v0": About(
        CHANGING,
        "Does it pay to send queued files early?",
        "The Dynamic id's channel, with fast fading and NR's rates. Files [queue and have "
        "deadlines](model.md#queues).",
        "NIFmmWaveDynamic-v0",
    ),
    "NIFmmWaveHandover-v0": About(
        CHANGING,
        "Does a policy cope with users that change cell?",
        "The Urban id with the Dynamic id's effects. Users roam, and are [handed over](roaming.md).",
        "NIFmmWaveUrban-v0",
    ),
    "NIFmmWaveEnergy-v0": About(
        OTHER_GOALS,
        "When should a cell sleep?",
        "The Urban id with walking users and queued files. The cost is [the energy that the stations "
        "draw](energy.md), and the files' delay.",
        "NIFmmWaveUrban-v0",
    ),
    "NIFmmWaveFullBuffer-v0": About(
        OTHER_GOALS,
        "How much throughput can be shared out fairly, on stale reports?",
        "The Urban id with walking users, fading, late reports and the [MCS link](link.md). Every user has a "
        "[full buffer](throughput.md).",
        "NIFmmWaveUrban-v0",
    ),
    "NIFmmWaveXR-v0": About(
        OTHER_GOALS,
        "Do XR's frames arrive in time, beside other traffic?",
        "The Urban id with periods of 2 ms and the [MCS link](link.md). [XR users](xr.md) share it "
        "with users that fetch files.",
        "NIFmmWaveUrban-v0",
    ),
    "NIFmmWaveSteering-v0": About(
        OTHER_GOALS,
        "Which cell should serve a user, and when should it move?",
        "The Handover id, where the action can [hold a user or hand it over](steering.md).",
        "NIFmmWaveHandover-v0",
    ),
    "NIFmmWaveMunich-v0": About(
        OUTDATED,
        "Can I repeat an earlier result on Munich?",
        "Fewer points of [those streets](model.md#munich), at the paper's load, which they mostly cannot "
        "carry. For new work, take `NIFmmWaveMunich-v1`.",
    ),
}


def tables() -> str:
    groups: dict[str, list[list[str]]] = {}
    for env_id in sorted(nifgym.ENV_IDS, key=list(ABOUT).index):
        about = ABOUT[env_id]
        groups.setdefault(about.group, []).append([f"[`{env_id}`](ids/{env_id}.md)", about.question])
    return "\n".join(
        f"### {group}\n\n" + markdown_table(["Id", "Its question"], rows) for group, rows in groups.items()
    )


def page(env_id: str, earlier: str) -> str:
    """The page of `env_id`. It keeps the leaderboard of its `earlier` text, which takes long to play."""
    about, env = ABOUT[env_id], gymnasium.make(env_id).unwrapped
    parts = [
        f"# {env_id}\n",
        f"**{about.question}**\n",
        _one_folder_down(about.network) + "\n",
        f"![The map, the schedule, the rates and the power under `{_shown_policy(env_id)}`]"
        f"(../figures/ids/{env_id}.png)\n",
        "## Spaces\n",
        _one_folder_down(_spaces(env_id, env)),
        "## Keywords\n",
        _one_folder_down(_differences(env_id)),
        "## Leaderboard\n",
        "The [leaderboard](../leaderboard.md) explains the columns and the marks.\n",
        marked("leaderboard", text_of_block(earlier, "leaderboard")),
    ]
    return "\n".join(parts)


def _shown_policy(env_id: str) -> str:
    return {"NIFmmWaveEnergy-v0": "burst", "NIFmmWaveXR-v0": "edf"}.get(env_id, "nif")


def _one_folder_down(text: str) -> str:
    return re.sub(r"\]\((?!https?:)", "](../", text)


def _spaces(env_id: str, env: Any) -> str:
    settings = env.settings
    by_shape: dict[tuple[int, ...], list[str]] = {}
    for name, space in env.observation_space.items():
        by_shape.setdefault(space.shape, []).append(f"`{name}`")
    seen = [[" x ".join(map(str, shape)), ", ".join(names)] for shape, names in by_shape.items()]
    others = [kind for kind in ("full", "compact", "power", "adjust") if kind != settings.action]
    sizes = [
        f'{gymnasium.make(env_id, action=kind).action_space.shape[0]:,} with `"{kind}"`' for kind in others
    ]
    return f"""There are {settings.cells} cells, {settings.users} users and {settings.slots} slots.
An episode has {settings.periods} steps. The [observation](environment.md#observation) is a `Dict`:

{markdown_table(["Shape", "Keys"], seen)}
The [action](environment.md#action) is a `Box(-1, 1)`. It has {settings.action_size:,} entries with the
default `action="{settings.action}"`, {", ".join(sizes[:-1])} and {sizes[-1]}.
"""


def _differences(env_id: str) -> str:
    parent = ABOUT[env_id].builds_on
    own, inherited = (_keywords_of(each) for each in (env_id, parent))
    rows = [[f"`{name}`", own[name], inherited[name]] for name in own if own[name] != inherited[name]]
    if not rows:
        return "The [defaults](keywords.md): [our reading](paper.md#readings-and-corrections) of the paper.\n"
    table = markdown_table(["Keyword", "Here", "There"], rows)
    return f"These [keywords](keywords.md) differ from [{parent}](ids/{parent}.md):\n\n{table}"


def _keywords_of(env_id: str) -> dict[str, str]:
    """Every keyword's value, as a table shows it."""
    settings, shown = gymnasium.make(env_id).unwrapped.settings, {}
    for _, group in keywords.concerns():
        for name in keywords.meanings(group):
            value = getattr(settings, name)
            if name in ("users_per_cell", "rf_chains"):  # The settings repeat these for each cell.
                value = value[:1]
            value = list(value) if name == "traffic" and value else value
            shown[name] = f"{len(value)} pairs" if name == "beams" and value else f"`{keywords.shown(value)}`"
    return shown


def draw(env_id: str, path: Path) -> None:
    env = gymnasium.make(env_id, render_mode="rgb_array")
    policy, (observation, _) = nifgym.make_policy(_shown_policy(env_id), env), env.reset(seed=0)
    for _ in range(_PICTURE_PERIODS):
        observation, *_ = env.step(policy.predict(observation)[0])
    Image.fromarray(np.asarray(env.render())).quantize(dither=Image.Dither.NONE).save(path, optimize=True)
