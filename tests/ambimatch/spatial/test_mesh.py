import numpy as np
import pytest
from scipy.spatial import SphericalVoronoi

import ambimatch as am
from ambimatch.spatial.mesh import Mesh
from tests.independent import unit


def rings(elevations_deg, step_deg=10):
    return unit(*np.meshgrid(np.arange(0, 360, step_deg), elevations_deg)).reshape(-1, 3)


def test_weights_are_voronoi_areas_on_an_uneven_grid():
    points = am.Directions(np.random.default_rng(0).standard_normal((3000, 3))).vectors
    areas = SphericalVoronoi(points).calculate_areas()
    np.testing.assert_allclose(Mesh(points).weights(), areas, rtol=1e-6)


def test_an_equiangular_grid_with_repeated_poles_gives_true_means():
    points = rings(np.arange(-90, 91, 5))
    weights = Mesh(points).weights()
    assert weights.sum() == pytest.approx(4 * np.pi)
    assert np.average(points[:, 2] ** 2, weights=weights) == pytest.approx(1 / 3, abs=1e-3)


def test_a_rim_does_not_stand_for_the_missing_cap():
    points = rings(np.arange(-30, 90, 10))
    mesh = Mesh(points)
    by_ring = mesh.weights().reshape(-1, 36).sum(axis=1)
    assert 0 < by_ring[0] < 1.5 * by_ring[1]
    gap = mesh.largest_gap()
    assert (gap.radius_deg, gap.elevation_deg) == pytest.approx((60, -90), abs=0.5)


def test_a_single_ring_has_equal_weights():
    weights = Mesh(rings([0], 3)).weights()
    np.testing.assert_allclose(weights, weights[0], rtol=1e-6)


@pytest.mark.parametrize("points", [rings(np.arange(-80, 81, 20), 2), rings([0], 45), np.eye(3)])
def test_barycentric_weights_rebuild_each_target(points):
    mesh, targets = Mesh(points), am.Directions.sphere(40).vectors
    weights = mesh.barycentric(targets)
    assert weights.min() >= 0
    np.testing.assert_allclose(am.Directions(weights @ mesh._corners).vectors, targets, atol=1e-5)
