"""What a training run was asked to do."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nifgym.toolkit import RecordFormat

# Version 2 adds the algorithms that take a mixture and a discount.
FIRST_RUN_FORMAT, RUN_FORMAT = (RecordFormat("nifgym-run", version) for version in (1, 2))


class RunConfig(NamedTuple):
    env_id: str
    settings: dict[str, Any]
    algo: str
    steps: int
    seed: int
    warm_start: int
    mixture: Sequence[dict[str, Any]] = ()
    discount: float = 0.0

    @property
    def environments(self) -> list[tuple[str, dict[str, Any]]]:
        """The id and the keywords of each kind of network to train on."""
        return [
            (part.get("env", self.env_id), self.settings | {key: part[key] for key in part if key != "env"})
            for part in self.mixture or [{}]
        ]

    def as_record(self) -> dict[str, Any]:
        """The configuration as a file holds it."""
        stored = RUN_FORMAT.marked(self._asdict())
        return {name: stored[name] for name in self._fields}
