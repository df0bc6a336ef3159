"""Fast fading has the stated distribution and autocorrelation."""

import gymnasium
import numpy as np
import pytest
from scipy import special, stats

from support import assert_refused


def fades(periods=1, **keywords):
    """Each link's power factor, (periods, B, M, K), against the same episodes without fading; and its LoS."""
    shared = {name: value for name, value in keywords.items() if name in ("speed_kmh", "channels")}
    period = {"period_ms": 1} if keywords.keys() & {"speed_kmh", "doppler_hz"} else {}
    faded = gymnasium.make_vec("NIFmmWave-v0", 60, fading=True, **keywords, **period)
    clear = gymnasium.make_vec("NIFmmWave-v0", 60, **shared, **period if "speed_kmh" in keywords else {})
    gains = []
    for envs in (faded, clear):
        envs.reset(seed=0)
        gains.append([])
        for _ in range(periods):
            gains[-1].append([network.path_gain for network in envs.networks])
            envs.step(np.zeros(envs.action_space.shape))
    with np.errstate(invalid="ignore"):
        return np.divide(*gains), np.array([network.los for network in clear.networks])


@pytest.mark.parametrize("k_db", [0, 9])
def test_links_are_rician_with_line_of_sight_and_else_rayleigh(k_db):
    factor, los = fades(4, rician_k_db=k_db, speed_kmh=5)
    k = 10 ** (k_db / 10)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    for period in (0, 3):
        assert stats.kstest(np.sqrt(factor[period][los]), rice.cdf).pvalue > 1e-3
        assert stats.kstest(factor[period][~los], stats.expon.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("keywords", "doppler_hz"),
    [
        ({"speed_kmh": 3}, 77.8),
        ({"speed_kmh": 10}, 259.4),
        ({"speed_kmh": 24}, 622.7),  # J0 is negative here.
        ({"doppler_hz": 150}, 150),
    ],
)
def test_the_autocorrelation_follows_the_speed(keywords, doppler_hz):
    factor, los = fades(4, **keywords)
    k = 10**0.9
    for lag in (1, 3):
        field = special.j0(2 * np.pi * doppler_hz * 1e-3) ** lag
        for links, expected in ((~los, field**2), (los, (field**2 + 2 * k * field) / (1 + 2 * k))):
            assert np.corrcoef(factor[0][links], factor[lag][links])[0, 1] == pytest.approx(
                expected, abs=0.04
            )


def test_users_at_rest_keep_one_draw_and_a_file_can_fade_too():
    still, _ = fades(2)
    assert np.array_equal(still[0], still[1]) and still.std() > 0.3
    munich, _ = fades(2, channels="munich", doppler_hz=100)
    assert np.nanmean(munich) == pytest.approx(1, abs=0.03) and np.nanstd(munich[1] - munich[0]) > 0.1


def test_idle_keywords_are_refused():
    assert_refused("fading is off", rician_k_db=3)
    assert_refused("speed_kmh or user_trace gives", fading=True, doppler_hz=5, speed_kmh=3)
