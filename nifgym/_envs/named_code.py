"""Keywords whose value is code that is given as `module:object`."""

from typing import Any

from nifgym._settings import keywords_with
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Role
from nifgym._support.references import import_object


def with_code_imported(keywords: dict[str, Any]) -> dict[str, Any]:
    """`keywords` with each name replaced by its object. A class stands for an instance of it."""

    def imported(reference: str) -> Any:
        found = import_object(reference)
        return found() if isinstance(found, type) else found

    loaded = {name: list(map(imported, texts)) for name, texts in named_code(keywords).items()}
    return keywords | {name: found if len(found) > 1 else found[0] for name, found in loaded.items()}


def refuse_named_code(stored: dict[str, Any], where: object) -> None:
    """Raise if settings that were read from the file `where` name code, such as a scenario.

    A file holds only the name of code: not an object's arguments, and no leave to import it.
    """
    for name, texts in named_code(stored).items():
        raise InputError(
            f"{where} was trained with your own {name}, {', '.join(texts)}. Give its settings again."
        )


def named_code(keywords: dict[str, Any]) -> dict[str, list[str]]:
    found = {}
    for name in keywords_with(Role.CODE):
        value = keywords.get(name)
        texts: Any = value.split(",") if isinstance(value, str) else value
        if isinstance(texts, list | tuple) and texts and all(isinstance(t, str) and ":" in t for t in texts):
            found[name] = list(texts)
    return found
