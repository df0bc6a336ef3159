"""The service of each class of users, and of all together. Files without `traffic` are one class."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nifgym._results.service import Deliveries, UserService, for_all_periods, served_queues, served_rates
from nifgym._settings import Settings
from nifgym._settings.class_parts import LEAST_COUNTED_BPS
from nifgym._settings.traffic_classes import class_labels

FULL_BUFFER_METRICS = ("geometric_rate_bps", "p5_rate_bps", "sum_rate_bps", "jain_index")
_OF_A_KIND = {
    "rate": ("satisfied", "tail_shortfall"),
    "ftp": ("upt_bps", "late_files", "satisfied", "delay_s"),
    "xr": ("satisfied", "late_frames", "delay_s"),
    "full-buffer": FULL_BUFFER_METRICS[:3],
}


def class_metric_names(traffic: Any) -> list[str]:
    """Such as `xr.satisfied`. Each class's first is the one that it is judged by."""
    labelled = zip(class_labels(traffic), traffic or (), strict=True)
    return [f"{label}.{name}" for label, each in labelled for name in _OF_A_KIND[each["kind"]]]


def class_service(
    achieved: np.ndarray, required: np.ndarray, backlog: np.ndarray, schedule: np.ndarray, settings: Settings
) -> dict[str, np.ndarray]:
    """The metrics (E, T), from arrays with those axes in front. Each is its whole episode's."""
    queues: Any = backlog if settings.queued else [None] * len(achieved)
    episodes = [
        _of_an_episode(*each, settings) for each in zip(achieved, required, queues, schedule, strict=True)
    ]
    return for_all_periods(
        {name: [each[name] for each in episodes] for name in episodes[0]}, settings.periods
    )


def _of_an_episode(
    achieved: np.ndarray, required: np.ndarray, backlog: np.ndarray, schedule: np.ndarray, settings: Settings
) -> dict[str, float]:
    own, rate_bps = settings.user_traffic, achieved.mean(axis=0) * settings.bandwidth_hz
    metrics: dict[str, float] = {}
    services, deliveries = [], []
    for place, label in enumerate(class_labels(settings.traffic) or [None]):
        users = np.flatnonzero(own.traffic_class == place)
        if (kind := own.kind[users[0]]) == "full-buffer":
            figures = _full_buffer_metrics(rate_bps[users])
        elif kind == "rate":
            services.append(served_rates(achieved[:, users], required[:, users]))
            figures = _unless_idle(services[-1])
        else:
            service, delivered = served_queues(achieved, backlog, schedule, users, settings)
            services.append(service)
            deliveries.append(delivered)
            figures = _unless_idle(service) | _packet_metrics(delivered, own.packet_bits[users[0]])
        metrics |= {f"{label}.{name}": figures[name] for name in _OF_A_KIND[kind] if label}
    if services:
        of_all = UserService(*_joined(services))
        metrics |= _unless_idle(of_all) if settings.traffic else of_all.metrics()
    if deliveries:
        metrics |= Deliveries(*_joined(deliveries)).metrics()
    if (is_full := own.kind == "full-buffer").any():
        figures = _full_buffer_metrics(rate_bps[is_full])
        metrics |= figures if is_full.all() else {"geometric_rate_bps": figures["geometric_rate_bps"]}
    return metrics


def _joined(classes: Sequence[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.concatenate(field) for field in zip(*classes, strict=True)]


def _unless_idle(service: UserService) -> dict[str, float]:
    """A class that asked for nothing has no figures in that episode."""
    return {name: value if service.counted.any() else np.nan for name, value in service.metrics().items()}


def _packet_metrics(delivered: Deliveries, file_bits: float) -> dict[str, float]:
    delay_s, is_late = delivered if len(delivered.is_late) else np.full((2, 1), np.nan)
    upt_bps = np.mean((1 - is_late) * file_bits / delay_s)
    return {
        "late_files": is_late.mean(),
        "late_frames": is_late.mean(),
        "delay_s": delay_s.mean(),
        "upt_bps": upt_bps,
    }


def _full_buffer_metrics(rate_bps: np.ndarray) -> dict[str, float]:
    """From the users' mean rates over the episode."""
    squares = len(rate_bps) * (rate_bps**2).sum()
    return {
        "geometric_rate_bps": np.exp(np.log(np.maximum(rate_bps, LEAST_COUNTED_BPS)).mean()),
        "p5_rate_bps": np.percentile(rate_bps, 5, method="weibull"),  # The default is high for few users.
        "sum_rate_bps": rate_bps.sum(),
        "jain_index": rate_bps.sum() ** 2 / squares if squares else 0.0,
    }
