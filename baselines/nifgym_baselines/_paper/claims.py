"""A claim of the paper beside our figure, and the verdict that follows from the two."""

import math
from dataclasses import dataclass

from nifgym import Estimate


@dataclass(frozen=True)
class Claim:
    """`paper` is what the paper says, and `least` to `most` the range that we take it to mean.

    `value`, `low` and `high` are our figure and its 95% interval; None where the data gives none.
    """

    subject: str
    paper: str
    least: float | None
    most: float | None
    unit: str
    value: float | None
    low: float | None
    high: float | None

    @property
    def verdict(self) -> str:
        """`holds` if the interval is inside the range, `differs` if it is outside, `borderline` if both."""
        if self.low is None or self.high is None:
            return "too few networks"
        least = -math.inf if self.least is None else self.least
        most = math.inf if self.most is None else self.most
        if least <= self.low and self.high <= most:
            return "holds"
        return "differs" if self.high < least or self.low > most else "borderline"

    def cells(self) -> list[str]:
        """The claim as a row under `HEADER`."""
        if self.least is None or self.most is None:
            accepted = f"at most {self.most:g}" if self.least is None else f"at least {self.least:g}"
        else:
            accepted = f"{self.least:g} to {self.most:g}"
        ours = "n/a" if self.value is None else f"{self.value:.3g}{self.unit}"
        if self.low is not None and self.low != self.high:
            ours += f" [{self.low:.3g}, {self.high:.3g}]"
        return [self.subject, self.paper, accepted + self.unit, ours, self.verdict]


HEADER = ["Claim", "Paper", "Read as", "Ours [95%]", "Verdict"]


def claim(
    subject: str,
    paper: str,
    estimate: Estimate,
    least: float | None = None,
    most: float | None = None,
    unit: str = "%",
) -> Claim:
    """With the unit `%` or ` points`, `estimate` is a share and the range is in hundredths."""
    scale = 100 if unit in ("%", " points") else 1
    value, low, high = (None if math.isnan(figure) else scale * figure for figure in estimate)
    return Claim(subject, paper, least, most, unit, value, low, high)
