"""A period's rates and costs for a batch, written once for NumPy, PyTorch and JAX."""

import contextlib
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj, is_torch_array, to_device

from nifgym._settings import FLOOR_REACHED_FROM, Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.chains import LEAST_POWER, decibels, has_a_chain, logistic, soft_shares
from nifgym.model.cost import priced
from nifgym.model.network import NetworkArrays
from nifgym.model.precoding import zero_forced
from nifgym.model.seating import Seating
from nifgym.model.soft_link import soft_efficiency

_FLOAT16 = ("float16", "torch.float16")


class Outcome(NamedTuple):
    """One period of B networks, in the array library of the powers and on their device."""

    rate_bps: Any
    """(B, M)."""
    user_cost: Any
    """(B, M). A step's reward is minus their mean, unless the settings have a `reward`."""
    shortfall: Any
    """(B, M), as `model.shortfall` has it."""
    power_w: Any
    """(B, M, N), what was really sent."""


def outcome(arrays: NetworkArrays, power_w: Any, settings: Settings, *, softness_db: float = 0.0) -> Outcome:
    """What `step(nifgym.power_action(settings, power_w))` would give, with gradients. Nothing is stepped.

    As in a step, a cell serves only its strongest entries in each slot, one on each RF chain. A power above 0
    is kept between P_max / 10,000 and P_max. docs/gradients.md says where the gradients vanish.

    Args:
        arrays: Such as `envs.network_arrays`. Take them before the step that they are for.
        power_w: (B, M, N), as a NumPy, PyTorch or JAX array. Further axes in front try several allocations.
        settings: Such as `envs.settings`.
        softness_db: Above 0, a smooth form to train with, which no step equals. A cell's entries then share
            its RF chains, and one that is a few times `softness_db` too weak gets next to nothing. The lowest
            modulation, or each step and error curve of the MCS link, is as soft. A power has no least value.

    Example:
        >>> import gymnasium, numpy as np
        >>> envs = gymnasium.make_vec("NIFmmWave-v0", 4, action="power")
        >>> _ = envs.reset(seed=0)
        >>> outcome(envs.network_arrays, np.full((4, 56, 16), 0.01), envs.settings).user_cost.shape
        (4, 56)
    """
    settings._refuse_parts_beyond("outcome")
    if settings.sleep:
        raise InputError("outcome does not model sleep=True.")
    softness_db = _checked_softness(softness_db)
    power_w = _as_floats(power_w)
    arrays = _like(power_w, _checked(arrays, settings), settings)
    xp, fullest = array_namespace(power_w), None if settings.cells_vary else max(settings.users_per_cell)
    seating, margin = Seating.of(arrays.cell, settings.cells, fullest), 10 ** (settings.margin_db / 10)

    power = _within(power_w / settings.max_power_w, 0.0 if softness_db else LEAST_POWER, 1.0)
    if arrays.reachable is not None:
        power = power * arrays.reachable[..., None]
    if softness_db:
        shares = soft_shares(power, seating, settings.rf_chains, softness_db)
    else:
        shares = xp.astype(has_a_chain(power, seating, settings.rf_chains), power.dtype)
    if settings.precoding == "zf":
        shares = shares * xp.astype(power > 0, power.dtype)
    if margin != 1:
        power = _within(power * margin, 0.0, 1.0)
    sent = shares * power

    with _full_precision(power):
        sinr = _sinr(arrays, power, shares, sent, seating, settings)
    if settings.rate_model == "mcs":
        assumed_sinr = power * (arrays.assumed_sinr_per_w[..., None] * settings.max_power_w)
        nats = math.log(2) * soft_efficiency(sinr, assumed_sinr, settings.harq_attempts, softness_db)
    else:
        nats = _nats(sinr, settings, softness_db)
    rate_bps = xp.mean(shares * nats, axis=-1) * (settings.bandwidth_hz / math.log(2))
    shortfall = _shortfall(arrays, rate_bps, settings)
    cost = priced(settings, power=xp.mean(sent, axis=-1), shortfall=shortfall)
    return Outcome(rate_bps, cost, shortfall, sent * settings.max_power_w)


def _full_precision(values: Any) -> contextlib.AbstractContextManager[Any]:
    """PyTorch's autocast would multiply matrices in half precision, which cannot hold an SNR."""
    if is_torch_array(values):
        with contextlib.suppress(RuntimeError):  # Some devices have no autocast.
            return sys.modules["torch"].autocast(values.device.type, enabled=False)
    return contextlib.nullcontext()


def _within(power: Any, least: float, most: float) -> Any:
    """A power above 0 within its bounds, and any other at 0. At 0 and at a bound it keeps its whole slope."""
    xp = array_namespace(power)
    is_weak, is_strong = (power < least) & (power != 0), power > most
    kept, raised, capped = (
        xp.astype(mask, power.dtype) for mask in (~(is_weak | is_strong), is_weak & (power > 0), is_strong)
    )
    return power * kept + (least * raised + most * capped)


def _sinr(
    arrays: NetworkArrays, power: Any, shares: Any, sent: Any, seating: Seating, settings: Settings
) -> Any:
    """Equation (1), in units of P_max and of the noise, which keep float32 within its range."""
    xp, to_snr = array_namespace(power), settings.max_power_w / settings.noise_w
    if settings.precoding == "zf":
        own, heard = zero_forced(arrays.gain * to_snr, arrays.phase, seating, shares, sent)
    else:
        others = 1 - xp.eye(settings.users, dtype=power.dtype, device=device(power))
        own = xp.linalg.diagonal(arrays.gain)[..., None] * to_snr
        heard = (arrays.gain * (others * to_snr)) @ sent
    return power * own / (heard + 1)


def _nats(sinr: Any, settings: Settings, softness_db: float) -> Any:
    """What a slot carries in each second and hertz."""
    xp, (least, most) = array_namespace(sinr), settings.efficiency_range
    if not least:
        return xp.log1p(sinr)
    least_sinr, nats = 2 ** (FLOOR_REACHED_FROM * least) - 1, xp.log1p(_within(sinr, 0.0, 2**most - 1))
    if softness_db:
        return nats * logistic(decibels(sinr / least_sinr) / softness_db)
    return nats * xp.astype(sinr >= least_sinr, sinr.dtype)


def _shortfall(arrays: NetworkArrays, rate_bps: Any, settings: Settings) -> Any:
    xp = array_namespace(rate_bps)
    if settings.queued:
        due_bps, whole_bps = (
            arrays.backlog_bits[..., 0] * (1e3 / settings.period_ms),
            settings.offered_rate_bps,
        )
    else:
        due_bps, whole_bps = (
            arrays.rate_required,
            arrays.rate_required + xp.astype(arrays.rate_required == 0, rate_bps.dtype),
        )
    return (due_bps - rate_bps) * xp.astype(due_bps > rate_bps, rate_bps.dtype) / whole_bps


def _checked_softness(softness_db: float) -> float:
    if 0 < (checked := float(checked_array("softness_db", softness_db, (), 0, 100))) < 0.01:
        raise InputError(f"softness_db={checked:g} must be 0, or at least 0.01.")
    return checked


def _as_floats(power_w: Any) -> Any:
    """Half precision cannot hold an SNR, so it becomes float32."""
    power_w = power_w if is_array_api_obj(power_w) else np.asarray(power_w)
    xp = array_namespace(power_w)
    if not xp.isdtype(power_w.dtype, ("real floating", "integral", "bool")):
        raise InputError(f"power_w must hold real numbers, not {power_w.dtype}.")
    return power_w if power_w.dtype == xp.float64 else xp.astype(power_w, xp.float32, copy=False)


def _checked(arrays: NetworkArrays, settings: Settings) -> NetworkArrays:
    if not isinstance(arrays, NetworkArrays):
        raise InputError(f"arrays must be what envs.network_arrays gives, not a {type(arrays).__name__}.")
    users, leading = settings.users, tuple(np.shape(arrays.cell))[:-1]
    shapes = {"gain": (users, users), "cell": (users,), "rate_required": (users,)}
    shapes |= {"phase": (users, users)} if settings.precoding == "zf" else {}
    shapes |= {"backlog_bits": (users, settings.deadline_periods)} if settings.queued else {}
    shapes |= {"reachable": (users,)} if settings.reach_varies or arrays.reachable is not None else {}
    shapes |= {"assumed_sinr_per_w": (users,)} if settings.rate_model == "mcs" else {}
    for name, shape in shapes.items():
        if (values := getattr(arrays, name)) is None or tuple(np.shape(values)) != leading + shape:
            given = "None" if values is None else f"of shape {tuple(np.shape(values))}"
            raise InputError(f"The arrays' {name} is {given}, but the settings need {leading + shape}.")
        if name not in ("cell", "phase", "reachable") and str(getattr(values, "dtype", "")) in _FLOAT16:
            raise InputError(f"The arrays' {name} is float16, whose range cannot hold it. Keep float32.")
    for name in ("phase", "backlog_bits", "assumed_sinr_per_w"):
        if getattr(arrays, name) is not None and name not in shapes:
            raise InputError(
                f"The arrays have a {name}, but the settings use none. Pass the same environment's."
            )
    if isinstance(arrays.cell, np.ndarray):
        fits = (
            np.isin(arrays.cell, range(settings.cells))
            if settings.cells_vary
            else arrays.cell == settings.user_cell
        )
        if not fits.all():
            raise InputError("The arrays' cells are not those of the settings. Pass the same environment's.")
    return NetworkArrays(**{name: getattr(arrays, name) for name in shapes})


def _like(power_w: Any, arrays: NetworkArrays, settings: Settings) -> NetworkArrays:
    """The arrays in the library, type and device of the powers, and with their leading axes."""
    xp, home = array_namespace(power_w), device(power_w)
    networks, given = tuple(np.shape(arrays.cell))[:-1], tuple(power_w.shape)
    if given[-len(networks) - 2 :] != (shape := (*networks, settings.users, settings.slots)):
        raise InputError(f"power_w has shape {given}, but these networks need {shape}.")

    def moved(values: Any, dtype: Any) -> Any:
        if is_array_api_obj(values) and array_namespace(values) is xp:
            values = xp.astype(values if home is None else to_device(values, home), dtype, copy=False)
        else:
            values = xp.asarray(np.asarray(values), dtype=dtype, device=home)
        return xp.broadcast_to(values, (*given[: len(given) - len(shape)], *values.shape))

    index = xp.__array_namespace_info__().default_dtypes()["indexing"]
    cell = (
        moved(arrays.cell, index)
        if settings.cells_vary
        else xp.asarray(settings.user_cell, dtype=index, device=home)
    )
    floats = {
        name: moved(values, power_w.dtype)
        for name, values in arrays._asdict().items()
        if name != "cell" and values is not None
    }
    return NetworkArrays(cell=cell, **floats)
