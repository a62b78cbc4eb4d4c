import tracemalloc

import numpy as np
import pytest
from scipy.optimize import minimize

import ambimatch as am
from ambimatch.design import cache, fir, problem
from ambimatch.design.gain_limit import limit_noise_gain
from tests.independent import dtft, error_db

ENCODERS = "asm", "asm-eq", "bsm", "bsm-magls", "joint", "joint-exact", "joint-magls"


def test_match_is_regularised_least_squares(small):
    p = small.problem([0, 700, 5000])
    root = np.sqrt(p.directions.weights)
    for target in (p.harmonics, p.harmonics.copy(), p.ears):
        for index, found in enumerate(p.match(target)):
            system = np.vstack([(p.steering[index] * root).T, p.noise**0.5 * np.eye(5)])
            rows = target[index] if target.ndim == 3 else target
            wanted = np.vstack([(rows * root).T, np.zeros((5, len(rows)))])
            np.testing.assert_allclose(found, np.linalg.lstsq(system, wanted)[0].T, atol=1e-9)


def test_the_default_grid_is_dense_enough_at_the_top():
    default = am.Pipeline("glasses", encoder="asm", taps=16)
    dense = default.replace(directions=am.Directions.sphere(200))
    assert error_db(default.spectrum([23_000]), dense.spectrum([23_000])) < -40


@pytest.mark.parametrize("encoder", ["joint", "joint-magls", "asm-eq"])
def test_the_size_of_the_bands_changes_nothing(monkeypatch, small, encoder):
    whole = small.replace(encoder=encoder)
    expected, scores = whole.spectrum(), whole.evaluate()
    monkeypatch.setattr(problem, "_BAND_VALUES", 50_000)
    banded = am.Pipeline("glasses", encoder=encoder, fs=small.fs)
    assert error_db(banded.spectrum(), expected) < -100
    for name, score in banded.evaluate().items():
        assert score.value == pytest.approx(scores[name].value, abs=1e-3)


def test_memory_does_not_follow_the_size_of_the_problem(monkeypatch):
    monkeypatch.setattr(cache, "_BUDGET_BYTES", 2**24)
    pipeline = am.Pipeline(
        "em32", encoder="joint", taps=1024, fs=16_000, directions=am.Directions.sphere(60)
    )
    whole_steering = 1025 * 32 * len(pipeline.problem().directions) * 16
    tracemalloc.start()
    pipeline.design()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < whole_steering / 5


@pytest.mark.parametrize("taps", [64, 65])
def test_firs_are_right_at_both_ends_and_between_the_bins(taps):
    def ideal(hz):
        return 0.3 + np.exp(-2j * np.pi * hz * 2.25 / 48_000) / (1 + 1j * hz / 9000)

    ir = fir.to_fir(ideal(fir.design_frequencies(48_000, taps))[:, None, None], taps)[0, 0]
    hz = np.array([0, 111, 5555, 15_151, 24_000])
    found = dtft(ir, hz, 48_000) * np.exp(2j * np.pi * hz * (taps // 2) / 48_000)
    assert found[0] == pytest.approx(ideal(0), abs=1e-12)
    np.testing.assert_allclose(found[1:4], ideal(hz[1:4]), atol=2e-3)
    assert found[4] == pytest.approx(ideal(24_000).real, abs=1e-12)


def test_constant_pressure_goes_to_w_alone(small):
    np.testing.assert_allclose(small.design().ir.sum(axis=(1, 2)), [1, 0, 0, 0], atol=1e-3)


def test_a_spheres_firs_follow_the_ideal_spectrum():
    pipeline, hz = am.Pipeline("em32", encoder="asm", fs=16_000), np.arange(510.0, 7000, 37)
    assert error_db(pipeline.design().spectrum(hz), pipeline.spectrum(hz)) < -35


@pytest.mark.parametrize("encoder", [*ENCODERS, lambda p: 100 * p.match(p.harmonics)])
def test_every_encoder_obeys_the_noise_gain_limit(small, encoder):
    free = small.replace(encoder=encoder, snr_db=60, max_gain_db=None)
    hz = np.arange(0, 8000, 7.0)
    assert free.evaluate("noise-gain", frequencies_hz=hz)["noise-gain"].value > 4
    for ideal, axis in ((True, None), (False, hz)):
        limited = free.replace(max_gain_db=3).evaluate(
            "noise-gain", ideal=ideal, frequencies_hz=axis
        )
        assert 1 < limited["noise-gain"].value < 3.02


def test_the_limit_gives_the_best_filters_that_obey_it(small):
    p = small.problem([150])
    found = limit_noise_gain(p, p.match(p.harmonics), 10.0)[0, 3]

    def loss(x):
        w = x.view(complex)
        return p.directions.mean(abs(w @ p.steering[0] - p.harmonics[3]) ** 2) + p.noise * x @ x

    best = minimize(
        loss, np.zeros(10), constraints={"type": "ineq", "fun": lambda x: 10 - x @ x}, tol=1e-12
    )
    assert loss(found.view(float)) == pytest.approx(best.fun, rel=1e-5)


def test_a_field_of_view_gains_inside_what_it_loses_outside(small):
    def error(pipeline, azimuth):
        cone = am.Directions.from_degrees(
            *np.meshgrid(azimuth + np.arange(-25, 26, 5), [-20, 0, 20])
        )
        return pipeline.evaluate("ambisonics-nmse", directions=cone)["ambisonics-nmse"].value

    focused = small.replace(fov_deg=60, fov_azimuth_deg=70)
    assert error(focused, 70) < error(small, 70) - 4
    assert error(focused, -110) > error(small, -110)


@pytest.mark.parametrize(
    "arguments",
    [
        {"order": 10, "taps": 16},
        {
            "array": am.use("open", positions=am.Directions.sphere(23).vectors[:256] / 20),
            "taps": 16,
        },
        {
            "directions": am.Directions(np.random.default_rng(0).normal(size=(50_000, 3))),
            "taps": 16,
        },
        {"fs": 192_000, "array": "tetrahedral", "encoder": "asm"},
    ],
    ids=["order 10", "256 microphones", "50,000 directions", "192 kHz"],
)
def test_what_users_bring_fits(small, arguments):
    pipeline = small.replace(**{"encoder": "joint-magls", **arguments})
    steady = pipeline.problem([0]).steering[0].mean(axis=1).real
    assert pipeline.design().ir[0].sum(axis=1) @ steady == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        {"array": "em64", "order": 15, "taps": 65_536},
        {"array": am.use("open", positions=np.full((513, 3), 0.1))},
        {"directions": am.Directions(np.ones((100_001, 3)))},
        {
            "array": am.use("open", positions=am.Directions.sphere(40).vectors[:500] / 9),
            "directions": am.Directions.sphere(400),
        },
        {"array": "em64", "taps": 65_536, "directions": am.Directions.sphere(400)},
        {"encoder": am.use("joint-magls", yaws_deg=list(range(360)), pitches_deg=list(range(90)))},
    ],
)
def test_what_is_too_large_is_refused_at_once(small, arguments):
    with pytest.raises(am.LimitError):
        small.replace(**arguments).design()
