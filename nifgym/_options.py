"""Command-line options that several commands share."""

from typing import Annotated, Any

import typer

EnvId = Annotated[str, typer.Option("--env", metavar="ID", help="The environment's id.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A keyword of the environment. May be repeated."),
]
Jobs = Annotated[int, typer.Option(metavar="N", help="Worker processes. The figures do not depend on it.")]

_OBJECT_KEYWORDS = ("scenario", "reward")


def keywords_from(assignments: list[str] | None) -> dict[str, Any]:
    """The environment's keywords from `--set`. Functions and scenarios are given as `module:object`."""
    from nifgym._evaluation.contestant import import_object, parse_assignment

    keywords = dict(map(parse_assignment, assignments or []))
    for name in _OBJECT_KEYWORDS:
        if isinstance(keywords.get(name), str) and ":" in keywords[name]:
            found = import_object(keywords[name])
            keywords[name] = found() if isinstance(found, type) else found
    return keywords
