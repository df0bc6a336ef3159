"""Saying how each policy was played."""

from typing import Any

from nifgym._results.measurements import Measurements, PolicyRecord

_DIGITS_SHOWN = 12  # Of a SHA-256. The JSON and the CSV have all.


def played_notes(result: Measurements) -> list[str]:
    notes = []
    for name, record in result.policies.items():
        runs = [run for run in record.runs or [record] if run.how]
        ways = "; ".join(dict.fromkeys(map(_way, runs)))
        digests = [f"{file} {digest[:_DIGITS_SHOWN]}" for file, digest in _digests(runs).items()]
        notes += [
            f"{name} was played as {ways}." + f" SHA-256: {', '.join(digests)}." * bool(digests)
        ] * bool(runs)
    return notes


def _way(run: PolicyRecord) -> str:
    assert run.how is not None
    facts = [run.how.played_as, f"action={run.action}"]
    if run.how.statistics is not None:
        facts.append(
            "no statistics" if run.how.statistics == "none" else f"statistics of {run.how.statistics}"
        )
        facts.append("masks" if run.how.masks else "no masks")
    return ", ".join(facts + ["sampling"] * (run.how.deterministic is False))


def _digests(runs: list[PolicyRecord]) -> dict[str, str]:
    return {file: digest for run in runs if run.how for file, digest in run.how.sha256.items()}


def played_fields(record: PolicyRecord) -> dict[str, Any]:
    """The same for a CSV. What differs between training runs is listed."""
    runs = [run for run in record.runs or [record] if run.how]

    def listed(name: str) -> Any:
        values = list(dict.fromkeys(getattr(run.how, name) for run in runs))
        return values[0] if len(values) == 1 else "; ".join(map(str, values))

    fields = {name: listed(name) for name in ("played_as", "statistics", "masks", "deterministic")}
    digests = "; ".join(f"{file} {digest}" for file, digest in _digests(runs).items())
    return {"action": record.action, **fields, "sha256": digests}
