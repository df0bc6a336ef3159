"""Recording an episode that the user's own loop plays."""

from typing import Any

from nifgym._envs.recipe import EnvRecipe
from nifgym._evaluation.scored_env import ScoredEnv
from nifgym._settings import ActionKind
from nifgym._support.errors import InputError

_AGAIN = "It must play one episode, once: reset with the seed, and step until `truncated`."


class LoopEnv(ScoredEnv):
    """Refuses whatever would make the record another than that of the seed's episode, played once.

    Libraries reset an environment when they wrap it, and when an episode ends. Both are harmless.
    """

    def __init__(self, recipe: EnvRecipe, kind: ActionKind | None) -> None:
        super().__init__(recipe, kind)
        self._fault: InputError | None = None

    def record(self, play: Any, seed: int) -> None:
        """Let `play` have the episode that was opened. A refusal counts even if the loop catches it."""
        self._fault = None
        self.action_space.seed(seed)
        play(self, seed)
        if self._fault:
            raise self._fault
        if not self.steps:
            raise InputError(f"The loop never stepped the environment that it was given. {_AGAIN}")
        if not self.over:
            raise self.cut_short()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        if self.was_reset and not (self.over and seed is None):
            self._refuse(f"The loop reset again, after {len(self.steps)} periods. {_AGAIN}")
        if seed != self._seed:
            return self.env.reset(seed=seed, options=options)
        result = super().reset(options=options)
        self._key = self._episode_key()
        return result

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if not self.was_reset:
            self._refuse(
                "The loop stepped without its seed. Call env.reset(seed=seed) or, for a VecEnv, "
                "envs.seed(seed) before its reset."
            )
        if self.over:
            self._refuse(f"The loop went on after the episode's end. {_AGAIN}")
        if (self._episode_key(), self.env.period_number) != (self._key, len(self.steps)):
            self._refuse("The loop reset or stepped `env.unwrapped`, beneath the record.")
        return super().step(action)

    def _episode_key(self) -> int:
        return self.env._simulator.state.episode_keys.item(0)

    def _refuse(self, reason: str) -> None:
        self._fault = self._fault or InputError(reason)
        raise self._fault
