"""What every group of keywords can do."""

import functools

import pydantic

from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Role


class Keywords(pydantic.BaseModel):
    """One concern's keywords: their defaults, legal values and roles, and what follows from them."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def _check_together(self) -> None:
        """Refuse values that contradict each other. Each group adds its own checks."""

    @classmethod
    @functools.cache
    def _with_role(cls, role: Role) -> list[str]:
        return [name for name, field in cls.model_fields.items() if role in field.metadata]

    def _any_on(self, *roles: Role) -> bool:
        """Whether a keyword with one of `roles` is switched on: not zero, and not empty."""
        values = (getattr(self, name) for role in roles for name in self._with_role(role))
        return any(any(value) if isinstance(value, tuple) else value for value in values)

    def _refuse(self, names: list[str], reason: str) -> None:
        """Raise if one of `names`, which would have no effect for `reason`, is off its default."""
        for name in names:
            value, default = getattr(self, name), type(self).model_fields[name].default
            if value is not default and (default is None or value != default):
                cure = f"Leave it out or, if the id sets it, pass its default: {name}={default!r}."
                raise InputError(f"{name} would have no effect, because {reason}. {cure}")


def check_range(name: str, bounds: tuple[float, ...]) -> None:
    if len(bounds) not in (1, 2) or bounds[0] > bounds[-1]:
        raise InputError(f"{name}={bounds} must be one number or (lowest, highest).")
