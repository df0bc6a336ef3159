"""Where stations and users stand, and what lies between them."""

from typing import Annotated, Literal

from pydantic import Field

from nifgym._settings.antennas import Antennas
from nifgym._settings.part import Part
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import (
    Flag,
    IdleIf,
    Number,
    PathLoss,
    Positions,
    Role,
    Shadowing,
)

NEAREST_M = 0.1  # Shorter links count as this long.

_NO_HEIGHTS = IdleIf(
    lambda given: not given._uses_heights, "path_loss has no heights, and no panel needs them"
)


class Propagation(Antennas):
    carrier_ghz: Annotated[
        Number,
        Role.PROPAGATION,
        IdleIf(
            lambda given: callable(given.path_loss) and not (given.fading and given.moving),
            "path_loss is a function",
        ),
    ] = Field(28.0, ge=0.1, le=1000)
    """f, the carrier frequency."""
    cell_radius_m: Annotated[Number, Role.PROPAGATION] = Field(100.0, ge=1, le=1e5)
    """A hexagon's circumradius, which is the distance between sites over sqrt(3)."""
    min_distance_m: Annotated[Number, Role.PROPAGATION] = Field(10.0, ge=0.1)
    """The least from a user to its station."""
    los_model: Annotated[Literal["3gpp", "printed"], Role.PROPAGATION] = "3gpp"
    """The chance of line of sight: `"3gpp"`, or `"printed"` for the paper's formula
    [as printed](paper.md#readings-and-corrections)."""
    path_loss: Annotated[PathLoss, Role.PROPAGATION, Role.CODE] = "paper"
    """`"paper"`, 3GPP's [`"uma"` or `"umi"`](model.md#3gpp-path-loss), or a
    [function](scenarios.md#path-loss-and-beams)."""
    bs_height_m: Annotated[Number | None, Role.PROPAGATION, _NO_HEIGHTS] = Field(None, gt=1, le=1000)
    """For `"uma"` and `"umi"`, and for the angles of panels. If left out, 25 under `"uma"`, and else 10."""
    user_height_m: Annotated[
        Number,
        Role.PROPAGATION,
        _NO_HEIGHTS,
        IdleIf(lambda given: given.indoor_share == 1, "indoor_share=1 leaves nobody outdoors"),
    ] = Field(1.5, gt=1, le=13)
    """Like `bs_height_m`, and up to 13."""
    wrap_around: Annotated[
        Flag,
        Role.PLACEMENT,
        IdleIf(lambda given: given.bs_positions is not None, "bs_positions do not tile the plane"),
    ] = False
    """[Copies of the network](urban.md#propagation) surround it. For 7 or 19 sites of the hexagonal grid."""
    bs_positions: Annotated[Positions, Role.PLACEMENT, Role.FILE] = None
    """The stations' [coordinates](scenarios.md#coordinates), in metres or degrees: a file, a table or an
    array."""
    user_positions: Annotated[Positions, Role.PLACEMENT, Role.FILE] = None
    """The users' coordinates, likewise."""
    indoor_share: Annotated[Number, Role.PLACEMENT] = Field(0.0, ge=0, le=1)
    """The share of the users that are indoors, with `"uma"` or `"umi"`."""
    shadowing_db: Shadowing = 0.0
    """The standard deviation of the shadowing, or [`"3gpp"`](urban.md#propagation)."""
    shadowing_distance_m: Annotated[
        Number,
        IdleIf(lambda given: not given.shadowing_db, "shadowing_db is 0"),
        IdleIf(
            lambda given: given.shadowing_db == "3gpp", "shadowing_db='3gpp' has the standard's distances"
        ),
    ] = Field(37.0, ge=0.01, le=1e6)
    """The shadowing's correlation distance."""

    def _check_together(self) -> None:
        super()._check_together()
        for name, is_on in (
            ("indoor_share", self.indoor_share),
            ("shadowing_db", self.shadowing_db == "3gpp"),
        ):
            if is_on and self.path_loss not in ("uma", "umi"):
                raise InputError(
                    f"{name}={getattr(self, name)!r} is 3GPP's, so it needs path_loss='uma' or 'umi'. "
                    f"With another path_loss, pass {name}=0."
                )
        if self.sectors == "file" and self.bs_positions is None:
            raise InputError("sectors='file' needs bs_positions, with a bearing for each antenna.")
        if self.wrap_around and self.bs_positions is None and self.cells // self._cells_a_site not in (7, 19):
            raise InputError(
                f"wrap_around needs 7 or 19 sites, which is cells={7 * self._cells_a_site} or "
                f"{19 * self._cells_a_site}, not {self.cells}. For another size, pass wrap_around=False."
            )

    @property
    def _uses_heights(self) -> bool:
        return self.path_loss in ("uma", "umi") or self.sectored or self.user_panel is not None

    @property
    def mast_height_m(self) -> float:
        """`bs_height_m`, or else the usual height of the 3GPP model."""
        return self.bs_height_m or (25.0 if self.path_loss == "uma" else 10.0)


SHADOWING = Part("shadowing", lambda given: given.shadowing_db, "shadowing:Shadowing")
