"""A benchmark result as tables for a terminal."""

import math

from nifgym._evaluation.changed_settings import changed_settings, described
from nifgym._evaluation.measurements import Measurements, Window
from nifgym._evaluation.statistics import Estimate
from nifgym._evaluation.tables import text_table
from nifgym._settings import keywords_with
from nifgym._support.keyword_types import Role

PRIVILEGED_NOTE = "* reads the true cross gains, which the observation does not hold"


def percent(estimate: Estimate, unit: str = "%") -> str:
    """A share and its interval as `-12.3% [-13.0, -11.6]`."""
    if math.isnan(estimate.value):
        return "n/a"
    interval = "" if math.isnan(estimate.low) else f" [{100 * estimate.low:+.1f}, {100 * estimate.high:+.1f}]"
    return f"{100 * estimate.value:+.1f}{unit}{interval}"


def marked(result: Measurements, policy: str) -> str:
    return policy + "*" * result.policies[policy].privileged


def _window_tables(result: Measurements, window: Window) -> str:
    means, changes = [], []
    for name in result.policies:
        means.append(
            [
                marked(result, name),
                f"{result.mean(name, 'cost', window):.4f}",
                f"{result.mean(name, 'power_w', window):.3f}",
                f"{100 * result.mean(name, 'unmet', window):.2f}",
                f"{result.mean(name, 'energy_efficiency', window) / 1e9:.2f}",
                f"{1e3 * result.mean(name, 'decision_s', window):.3f}",
            ]
        )
        if name != result.reference:
            changes.append(
                [
                    marked(result, name),
                    percent(result.change(name, "cost", window)),
                    percent(result.change(name, "power_w", window)),
                    percent(result.difference(name, "unmet", window), unit=""),
                    percent(result.change(name, "energy_efficiency", window)),
                ]
            )
    text = text_table(["policy", "cost", "power (W)", "unmet (%)", "Gbit/J", "decision (ms)"], means)
    if changes:
        header = [f"vs {result.reference}", "cost", "power", "unmet (points)", "Gbit/J"]
        text += "\n\n" + text_table(header, changes)
    return text


def heading(result: Measurements) -> list[str]:
    """The lines that say what was played."""
    lines = [f"{result.env_id}: {len(result.seeds)} episodes from seed {result.seeds[0]}"]
    if changed := changed_settings(result.env_id, result.settings):
        lines.append(f"Changed from the id: {described(changed)}")
    if in_cost := [name for name in keywords_with(Role.COST) if name in changed]:
        lines.append(f"The cost depends on {' and '.join(in_cost)}, so it is not comparable with the id's.")
    return lines


def as_text(result: Measurements) -> str:
    periods = result.settings["periods"]
    parts = [
        "\n".join(heading(result)),
        f"Whole episode (periods 1-{periods})\n{_window_tables(result, 'episode')}",
        f"Steady state (periods {result.steady_from}-{periods})\n{_window_tables(result, 'steady')}",
    ]
    if len(result.policies) > 1 and len(result.seeds) > 1:
        parts.append("Brackets: paired 95% bootstrap intervals over episodes.")
    if any(record.privileged for record in result.policies.values()):
        parts.append(PRIVILEGED_NOTE)
    return "\n\n".join(parts)
