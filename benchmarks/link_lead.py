"""Does NIF's lead grow or shrink under the MCS link? It prints the table of docs/paper.md.

Each scheme gets the constant margin that is best for it on validation seeds, under each link.
"""

import functools
import itertools

import nifgym
from nifgym._evaluation.seeds import VALIDATION_SEED
from nifgym._results.columns import percent
from nifgym.toolkit import markdown_table
from nifgym_baselines import ISPolicy, NIFPolicy

EPISODES, TUNING_EPISODES = 500, 60
MARGINS_DB = [0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10]
# The paper's rates overload the MCS link, which would hide what else it does.
LOADS = {"the id's": {}, "halved": {"spectral_efficiency": (0.5, 2)}}


class Uncoordinated(NIFPolicy):
    """Each station runs NIF on its own users, and knows no edge to another cell's."""

    action_kind = "power"

    def act(self, observations):
        cell = nifgym.cells_of(observations, self.settings)
        return super().act(
            observations | {"graph": observations["graph"] * (cell[:, None] == cell[..., None])}
        )


SCHEMES = {"nif": NIFPolicy, "`is`": ISPolicy, "no coordination": Uncoordinated}


def costs(env_id, load, rate_model, scheme):
    @functools.cache
    def played(margin_db, **episodes):
        settings = LOADS[load] | {"rate_model": rate_model, "margin_db": margin_db}
        result = nifgym.benchmark(
            {"it": SCHEMES[scheme]}, env_id, settings=settings, reference="it", progress=False, **episodes
        )
        return result.per_episode("it", "cost")

    def validated(margin_db):
        return played(margin_db, episodes=TUNING_EPISODES, seed=VALIDATION_SEED).mean()

    best = min(MARGINS_DB, key=validated)
    print(f"{env_id}, {load}, {rate_model}, {scheme}: {best} dB", flush=True)
    return played(best, episodes=EPISODES)


def lead(nif, rival):
    """The share of the rival's cost that NIF saves."""
    value, low, high = nifgym.Estimate.of_ratio(nif, rival)
    return nifgym.Estimate(1 - value, 1 - high, 1 - low)


def growth(before, after):
    """Of the lead, with the interval of the paired episodes' linearised ratios."""
    parts = [
        (nif - nif.mean() / rival.mean() * rival) / rival.mean() + nif.mean() / rival.mean()
        for nif, rival in (before, after)
    ]
    return nifgym.Estimate.of_mean(parts[0] - parts[1])


def rows(env_id, load):
    played = [
        {scheme: costs(env_id, load, link, scheme) for scheme in SCHEMES} for link in ("shannon", "mcs")
    ]
    for rival in list(SCHEMES)[1:]:
        pairs = [(own["nif"], own[rival]) for own in played]
        leads = [percent(lead(*pair)) for pair in pairs]
        yield [env_id, load, rival, *leads, percent(growth(*pairs), "")]


if __name__ == "__main__":
    header = ["Id", "Rates", "Against", "NIF saves, Shannon", "NIF saves, MCS", "Change (points)"]
    cases = itertools.product(("NIFmmWave-v0", "NIFmmWaveDynamic-v0"), LOADS)
    print(markdown_table(header, [row for case in cases for row in rows(*case)]))
