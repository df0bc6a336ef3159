"""The element and the planar array, against Sionna's and against what physics demands."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nifgym import model
from nifgym._kernels import panels
from nifgym.model.arrays import direction_cosines
from support import DATA

SIONNA = json.loads((DATA / "sionna_antennas.json").read_text())
ANGLES = SIONNA["azimuth_deg"], SIONNA["zenith_deg"]


def test_the_elements_are_sionnas():
    assert_allclose(model.element_gain(*ANGLES), SIONNA["element"], 1e-7)
    assert_allclose(model.element_gain(*ANGLES, 5, 90, 25), SIONNA["user_element"], 1e-7)


@pytest.mark.parametrize("case", SIONNA["arrays"], ids=lambda case: str(case["panel"]))
def test_the_array_is_sionnas(case):
    gain = model.array_gain(*ANGLES, case["panel"], [case["beam"]])[:, 0] * model.element_gain(*ANGLES)
    assert_allclose(gain, case["gain"], 1e-6, atol=1e-12)


def test_a_column_of_elements_only_moves_power_about():
    zenith_deg = np.degrees(np.arccos(np.linspace(-1, 1, 400, endpoint=False)))
    gain = model.array_gain(0, zenith_deg, (10, 1), [(0, 102)])
    assert gain.mean() == pytest.approx(1) and model.array_gain(0, 102, (10, 1), [(0, 102)]) == pytest.approx(
        10
    )


@pytest.mark.parametrize("shape", [(1, 1), (4, 8), (7, 2), (32, 32)])
def test_the_kernel_is_the_models(shape):
    """Also on a beam's axis, straight up, and at the grating lobe of a beam along the panel."""
    rng = np.random.default_rng(shape)
    beams = np.vstack([rng.uniform([-90, 0], [90, 180], (5, 2)), [90, 90]])
    azimuth, zenith = np.vstack([rng.uniform([-180, 0], [180, 180], (200, 2)), beams, [-90, 90], [0, 0]]).T
    panel, view = (
        panels.Panel.of(shape, (8.0, 65.0, 30.0), np.array(direction_cosines(*beams.T))),
        panels.new_view(208),
    )
    view.up[:], view.left[:] = direction_cosines(azimuth, zenith)
    view.ahead[:] = np.sin(np.radians(zenith)) * np.cos(np.radians(azimuth))
    panels.face(panel, view)
    planes, best = np.empty((6, 2, 208)), np.empty(208)
    panels.list_best(panel, view, planes, best)
    gains = view.element * planes.prod(axis=1)
    assert_allclose(best, gains.max(axis=0))
    expected = model.array_gain(azimuth, zenith, shape, beams) * model.element_gain(azimuth, zenith)[:, None]
    assert_allclose(gains.T, expected, 1e-8, atol=1e-14)
