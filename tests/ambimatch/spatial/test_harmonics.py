import numpy as np
import pytest

import ambimatch as am
from ambimatch.spatial import spaudiopy_bridge
from ambimatch.spatial.harmonics import fuma_to_ambix, n3d_gains

SOME = am.Directions(np.random.default_rng(1).standard_normal((40, 3)))


def test_second_order_has_the_ambix_closed_forms():
    x, y, z = SOME.vectors.T
    r = 3**0.5
    forms = [
        x**0,
        y,
        z,
        x,
        r * x * y,
        r * y * z,
        1.5 * z**2 - 0.5,
        r * x * z,
        r / 2 * (x**2 - y**2),
    ]
    np.testing.assert_allclose(SOME.harmonics(2) / n3d_gains(2)[:, None], forms, atol=1e-12)


@pytest.mark.parametrize("order", [1, 4, 15])
def test_harmonics_are_orthonormal_on_the_default_grid(order):
    grid = am.Directions.sphere(2 * order + 12)
    y = grid.harmonics(order)
    np.testing.assert_allclose(y * grid.weights @ y.T, np.eye(len(y)), atol=1e-8)


def test_fuma_converts_by_its_defining_formulas():
    a, e = np.radians([SOME.azimuth_deg, SOME.elevation_deg])
    s, c = np.sin(e), np.cos(e)
    l_gain, n_gain = (135 / 256) ** 0.5 * (5 * s**2 - 1) * c, 27**0.5 / 2 * s * c**2

    def pair(m, gain):
        return np.cos(m * a) * gain, np.sin(m * a) * gain

    fuma = np.array([
        a**0 / 2**0.5, *pair(1, c), s, (3 * s**2 - 1) / 2, *pair(1, 2 * s * c), *pair(2, c**2),
        s * (5 * s**2 - 3) / 2, *pair(1, l_gain), *pair(2, n_gain), *pair(3, c**3),
    ])  # fmt: skip
    ambix = SOME.harmonics(3) / n3d_gains(3)[:, None]
    np.testing.assert_allclose(fuma_to_ambix(16) @ fuma, ambix, atol=1e-12)
    np.testing.assert_allclose(fuma_to_ambix(3) @ fuma[:3], ambix[:4] * [[1], [1], [0], [1]])


@pytest.mark.parametrize(
    ("head", "source", "seen"),
    [
        ((90, 0, 0), (90, 0), (0, 0)),
        ((90, 0, 0), (0, 0), (-90, 0)),
        ((0, 30, 0), (0, 30), (0, 0)),
        ((0, 0, 20), (90, 20), (90, 0)),
        ((90, 30, 45), (90, 30), (0, 0)),
    ],
)
def test_a_head_turns_left_then_up_then_right_ear_down(head, source, seen):
    relative = am.Orientation(*head).relative(am.Directions.from_degrees(*source))
    np.testing.assert_allclose(
        relative.vectors, am.Directions.from_degrees(*seen).vectors, atol=1e-12
    )


@pytest.mark.parametrize("order", [0, 1, 3, 10])
def test_rotating_the_channels_moves_the_source(order):
    head = am.Orientation(37, -64, 115)
    np.testing.assert_allclose(
        head.rotation(order) @ SOME.harmonics(order),
        head.relative(SOME).harmonics(order),
        atol=1e-9,
    )


@pytest.mark.parametrize("angles", 37 * np.eye(3))
def test_a_turn_about_each_axis_is_spaudiopys_in_one_sense_or_the_other(angles):
    theirs = spaudiopy_bridge._spaudiopy().sph.sh_rotation_matrix(4, *np.radians(angles))
    ours = am.Orientation(*angles).rotation(4)
    assert np.allclose(ours, theirs) or np.allclose(ours, theirs.T)


@pytest.mark.parametrize(
    ("times", "yaws", "midway"),
    [([0, 1], [170, -170], 180), ([0, 1], [350, 10], 0), ([0, 4], [0, 360], 180),
     ([0, 0.01], [-180, 180], 180), ([0, 1], [0, -180], -90)],
)  # fmt: skip
def test_a_track_takes_the_short_way_unless_it_asks_for_a_full_turn(times, yaws, midway):
    [(yaw, pitch, roll)] = am.HeadTrack(times, yaws).at(times[1] / 2)
    assert [(yaw - midway + 180) % 360 - 180, pitch, roll] == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: am.Directions([[0, 0, 0]]),
        lambda: am.Directions([[1, 0]]),
        lambda: am.Directions([[1, 0, 0]], [-1]),
        lambda: am.Directions.from_degrees([1, 2], [1, 2, 3]),
        lambda: am.Directions.sphere(10**6),
        lambda: am.Orientation(np.nan),
        lambda: am.HeadTrack([1, 0], [0, 0]),
        lambda: am.HeadTrack([0, 1], [0, 0, 0]),
    ],
)
def test_bad_geometry_is_refused(make):
    with pytest.raises(am.InputError):
        make()
