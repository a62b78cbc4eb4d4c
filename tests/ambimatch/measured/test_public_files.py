"""Published SOFA files, each with a quirk of its own."""

import warnings

import numpy as np
import pytest

import ambimatch as am
from tests.independent import error_db, itd_us

LEFT = am.Directions.from_degrees(90, 0)
HZ = np.arange(200.0, 16_000, 400)


@pytest.fixture
def load(data):
    def hrtf(name, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = am.read_measurement(data / "sofa" / f"{name}.sofa").as_hrtf(**options)
        return model, " ".join(str(warning.message) for warning in caught)

    return hrtf


def from_the_left(model):
    return am.Pipeline(hrtf=model).responses("hrtf", am.Directions.from_degrees([90, 0], 0)).ir[0]


@pytest.mark.parametrize(
    ("name", "itd", "has_gap"),
    [
        ("ku100_thk_L2702", 776, False),
        ("ku100_sparse_L38", 776, False),
        ("ku100_circ360_nearfield_25cm", 818, True),
        ("fabian_two_planes", 760, True),
        ("kemar_normal_1p0", 703, True),
        ("ari_nh898", 719, True),
        ("listen1008_3dti_96k_delay", 629, True),
        ("mesh2hrtf_GeneralFIR_2p0", 686, True),
    ],
)
def test_time_difference_level_and_coverage(load, name, itd, has_gap):
    model, doubts = load(name)
    assert itd_us(*from_the_left(model), 48_000) == pytest.approx(itd, abs=10)
    assert ("largest gap" in doubts) == has_gap
    assert "mirrored" not in doubts
    sphere = am.Directions.sphere(23)
    assert sphere.mean(abs(model(sphere, HZ[:3])) ** 2).mean() == pytest.approx(1, abs=0.25)
    assert abs(model(sphere, HZ)).max() <= 1.001 * abs(model(model.grid, HZ)).max()


def test_the_ku100s_left_ear_is_louder(load):
    left, right = from_the_left(load("ku100_thk_L2702")[0])
    assert 10 * np.log10(left @ left / (right @ right)) == pytest.approx(12.6, abs=0.1)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("kemar_normal_0p4", "kemar_normal_1p0"),
        *((f"hutubs_{form}", "hutubs_reference")
          for form in ("cartesian", "view_plus_y", "version_1p2", "two_radii_far")),
    ],
)  # fmt: skip
def test_rewritten_sets_are_equal(load, name, twin):
    grid = am.Directions.sphere(23)
    assert error_db(load(name)[0](grid, HZ), load(twin)[0](grid, HZ)) < -80


def test_left_is_left_in_harmonics_and_once_mirrored(load):
    assert "hrtf.mirror=true" in load("cipic003_sofatoolbox")[1]
    for model, doubts in (load("hutubs_sh_order4"), load("cipic003_sofatoolbox", mirror=True)):
        left, right = from_the_left(model)
        assert itd_us(left, right, 48_000) > 600
        assert left @ left > 4 * right @ right
        assert "mirrored" not in doubts


def test_mesh2hrtfs_spectra_equal_its_responses_only_once_conjugated(data):
    responses = am.read_measurement(data / "sofa/mesh2hrtf_HRIR_12k.sofa")
    path = data / "sofa/mesh2hrtf_TF_2p0.sofa"
    with pytest.warns(am.AmbimatchWarning, match="opposite time convention"):
        spectra = am.read_measurement(path)

    def best_match_db(found):
        hz = np.arange(100.0, 6000, 100)
        a, b = (np.fft.rfft(m.ir)[..., 1:60] for m in (found, responses))
        a = a * np.exp(-2j * np.pi * hz * found.delay[0, 0] / found.fs)
        return min(error_db(a * np.exp(-2j * np.pi * hz * n / 12_000), b) for n in range(-60, 60))

    assert best_match_db(spectra) < -100
    assert best_match_db(am.read_measurement(path, conjugate=False)) > -3
    with pytest.raises(am.InputError, match="4 directions, too few"):
        spectra.as_hrtf()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ari_nh4_TF_4freqs", "only 4 frequencies"),
        ("brir_3dti_small_as_HRIR", "room responses"),
        ("bear_hoa3_decoder_GeneralFIR", "Ambisonics channels"),
        ("brt_nearfield_SOS", "second-order sections"),
        ("pulse_2013_prestandard", "before the SOFA standard"),
    ],
)
def test_what_is_not_an_hrtf_is_refused(data, refused, name, cause):
    message = refused("design --array glasses -o out.sofa --hrtf", data / "sofa" / f"{name}.sofa")
    assert name in message
    assert cause in message
