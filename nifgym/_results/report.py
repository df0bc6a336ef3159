"""A benchmark's measurements as tables."""

from collections.abc import Sequence
from typing import Any

from nifgym._results.changed_settings import asked_action, changed_settings, described
from nifgym._results.columns import (
    column_of,
    comparison_cell,
    headline_window,
    leading_metrics,
    main_metrics,
    mean_cell,
    shown_metrics,
)
from nifgym._results.constants_note import constants_notes, constants_of, is_tuned_elsewhere
from nifgym._results.measurements import SENT_AHEAD, Measurements, Window, without_caveats
from nifgym._results.played_note import played_fields, played_notes
from nifgym._results.tables import Table, text_table
from nifgym._settings import keywords_with
from nifgym._support.keyword_types import Role

PRIVILEGED_NOTE = "* reads the true cross gains, which the observation does not hold"
MORE_NOTE = "For every metric, add --details, or print result.details()."
_LEAST_EPISODES, _LEAST_ZF_EPISODES, _LEAST_RUNS = 30, 300, 3
_PERIODS_TO_FORGIVE_A_MISS, _FRAMES_TO_FORGIVE_A_MISS = 20, 100


def marked(result: Measurements, policy: str) -> str:
    record = result.policies[policy]
    return policy + "*" * record.privileged + (f" ({len(record.runs)} seeds)" if record.runs else "")


def heading(result: Measurements, varied: str | None = None) -> list[str]:
    """The lines that say what was played, apart from the keyword that a sweep has `varied`."""
    lines = [f"{result.env_id}: {len(result.seeds)} episodes from seed {result.seeds[0]}"]
    changed = changed_settings(result.env_id, result.settings)
    changed.pop(varied, None)  # type: ignore[arg-type]
    if changed:
        lines.append(f"Changed from the id: {described(changed)}")
    if in_cost := [name for name in keywords_with(Role.COST) if name in changed]:
        lines.append(f"The cost depends on {' and '.join(in_cost)}, so it is not comparable with the id's.")
    return lines


def footnotes(result: Measurements) -> list[str]:
    records, notes = result.policies.values(), []
    if overload := overload_note(result.overloaded or 0):
        notes.append(overload)
    if result._repeats_one_episode(result.reference):
        notes.append(
            "All episodes are the same one in cost and power, as on a fixed network. Only what is random "
            "gets an interval."
        )
    elif result.settings.get("network_seed") is not None:
        notes.append("network_seed fixes one network, so the intervals say nothing about others.")
    if (
        len(records) > 1
        and len(result.seeds) > 1
        and not all(map(result._repeats_one_episode, result.policies))
    ):
        runs = ", and over training seeds where a row has several" * any(record.runs for record in records)
        notes.append(f"Brackets: paired 95% intervals over episodes{runs}.")
        notes += _roughness(result)
    if result.settings.get("user_trace") is not None:
        notes.append(
            f"The cost is a mean over all {sum(result.settings['users_per_cell'])} rows, with or without a "
            "user. Do not compare it with one over another number of rows."
        )
    if "xr" in result._kinds and _fewest_frames(result.settings) <= _FRAMES_TO_FORGIVE_A_MISS:
        notes.append(
            f"An episode holds at most {_FRAMES_TO_FORGIVE_A_MISS} frames a user, so one late frame leaves "
            "it unsatisfied."
        )
    if result.behind_equal:
        notes.append(
            f"{', '.join(result.behind_equal)} lost to `equal`, which has learned nothing. Stock algorithms "
            "rarely learn a whole network's action from one reward. Train on nifgym.wrappers.UserByUser(env) "
            "or SlotBySlot(env), which take one small choice a step."
        )
    if result.dependent_runs:
        labels = ", ".join(result.dependent_runs)
        notes.append(f"The runs of {labels} share training networks, so their intervals are too narrow.")
    if (
        1 < result.settings["periods"] < _PERIODS_TO_FORGIVE_A_MISS
        and "unmet" in shown_metrics(result)
        and not result._is_queued
    ):
        notes.append(
            f"In fewer than {_PERIODS_TO_FORGIVE_A_MISS} periods, one miss leaves a user unsatisfied."
        )
    asked = asked_action(result.env_id, result.settings)
    if others := [
        f"{name} ({own.action})" for name, own in result.policies.items() if asked not in (None, own.action)
    ]:
        notes.append(f"action={asked!r} was set, but these play their own kind: {', '.join(others)}.")
    notes += [PRIVILEGED_NOTE] * any(record.privileged for record in records)
    return notes + played_notes(result) + constants_notes(result)


def _fewest_frames(settings: dict[str, Any]) -> float:
    episode_ms = settings["periods"] * settings["period_ms"]
    videos = (each for each in settings["traffic"] if each["kind"] == "xr")
    return min((episode_ms - each["deadline_ms"]) * each["frame_rate_hz"] / 1e3 for each in videos)


def overload_note(share: float) -> str | None:
    """What to tell the user about an `overloaded_share`, if it is more than half."""
    if share <= 0.5:
        return None
    return (
        f"Overloaded: about {share:.0%} of these networks hold a user, a clique or a cell that no schedule "
        "within the graph can serve, so the cost mostly scores who is dropped. Lower the load "
        "(spectral_efficiency, rate_required_bps, file_rate_hz or file_size_mbit, or a class's own in "
        "traffic). Or, if you lowered threshold, slots, rf_chains or max_power_dbm, raise that."
    )


def _roughness(result: Measurements) -> list[str]:
    """Where simulation shows that the intervals hold the truth less than 9 times in 10, or it cannot tell."""
    causes = []
    if len(result.seeds) < _LEAST_EPISODES:
        causes.append(f"fewer than {_LEAST_EPISODES} episodes")
    elif result.settings.get("precoding") == "zf" and len(result.seeds) < _LEAST_ZF_EPISODES:
        causes.append(
            f"fewer than {_LEAST_ZF_EPISODES} episodes under zero-forcing, where rare networks count most"
        )
    if any(0 < len(record.runs) < _LEAST_RUNS for record in result.policies.values()):
        causes.append(f"fewer than {_LEAST_RUNS} training seeds")
    return [f"These intervals are rough: there are {', and '.join(causes)}."] * bool(causes)


def window_note(result: Measurements) -> str:
    steady = f"{result.steady_from}-{result.settings['periods']}"
    if result._is_all_episode:
        return "Every figure is over the whole episode."
    if result.settings.get("handover"):
        is_given = not (result.settings.get("steering") or result.settings.get("sleep"))
        return (
            f"The cost, satisfied users, tail shortfall and handovers are over the whole episode, and the "
            f"rest over periods {steady}. Handovers and interruptions are summed over the users"
            f"{', and no policy changes them' * is_given}."
        )
    return f"Cost, satisfied and tail shortfall are over the whole episode, the rest over periods {steady}."


def _window_tables(result: Measurements, window: Window) -> str:
    metrics = shown_metrics(result)
    means = [
        [marked(result, name), *(mean_cell(result, name, metric, window) for metric in metrics)]
        for name in result.policies
    ]
    text = text_table(["policy", *(column_of(metric).title for metric in metrics)], means)
    compared = {metric: title for metric in metrics if (title := column_of(metric).compared)}
    changes = [
        [marked(result, name), *(comparison_cell(result, name, metric, window) for metric in compared)]
        for name in result.policies
        if name != result.reference
    ]
    if changes:
        text += "\n\n" + text_table([f"vs {result.reference}", *compared.values()], changes)
    return text


def as_text(result: Measurements) -> str:
    table = headline_table(result, main_metrics(shown_metrics(result)))
    return table._replace(notes=[*table.notes, MORE_NOTE]).text()


def detailed_text(result: Measurements) -> str:
    periods = result.settings["periods"]
    parts = [
        "\n".join(heading(result)),
        f"Whole episode (periods 1-{periods})\n{_window_tables(result, 'episode')}",
    ]
    if "full-buffer" not in result._kinds:  # Their rates are those of whole episodes.
        parts.append(
            f"Steady state (periods {result.steady_from}-{periods})\n{_window_tables(result, 'steady')}"
        )
        parts += [SENT_AHEAD] * result._is_queued
    return "\n\n".join([*parts, "\n".join(footnotes(result))]).rstrip()


def headline_table(result: Measurements, metrics: Sequence[str] = (), leading: Sequence[str] = ()) -> Table:
    """One row for each policy, as a paper would print it. The `leading` metrics come with comparisons."""
    metrics = metrics or shown_metrics(result)
    leading = leading or leading_metrics(metrics)
    others = [name for name in metrics if name not in (*leading, "decision_s")]
    header, rows = ["policy"], [[marked(result, name)] for name in result.policies]
    for metric in (*leading, *others):
        header.append(column_of(metric).title)
        header += [f"vs {result.reference}" + " (points)" * column_of(metric).in_points] * (metric in leading)
        for name, row in zip(result.policies, rows, strict=True):
            row.append(mean_cell(result, name, metric, headline_window(result, metric)))
            if metric in leading:
                row.append(comparison_cell(result, name, metric, headline_window(result, metric)))
    return Table(header, rows, heading(result), [window_note(result), *footnotes(result)])


@without_caveats()
def summary_records(result: Measurements) -> list[dict[str, Any]]:
    """One record for each policy, window and metric, in SI units."""
    played = {
        "env_id": result.env_id,
        "changed_settings": described(changed_settings(result.env_id, result.settings)),
        "episodes": len(result.seeds),
        "first_seed": result.seeds[0],
        "reference": result.reference,
    }
    windows: tuple[Window, ...] = ("episode", "steady")
    records = []
    for name, policy in result.policies.items():
        about = {"policy": name, "privileged": policy.privileged, "training_seeds": len(policy.runs) or 1}
        tuning = {
            "constants": constants_of(result, name),
            "tuned_elsewhere": is_tuned_elsewhere(result, name),
        }
        for window in windows:
            for metric in policy.metrics:
                figures = {
                    "mean": result._mean_estimate(name, metric, window),
                    "difference": result.difference(name, metric, window),
                    "change": result.change(name, metric, window),
                }
                flat = {
                    what + end: figure
                    for what, estimate in figures.items()
                    for end, figure in zip(("", "_low", "_high"), estimate, strict=True)
                }
                records.append(
                    about
                    | {"window": window, "metric": metric}
                    | flat
                    | played
                    | tuning
                    | {
                        "caveat": result._caveat(metric, window)
                        or SENT_AHEAD * (result._is_queued and window == "steady")
                    }
                    | played_fields(policy)
                )
    return records
