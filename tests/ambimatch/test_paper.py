import csv
from pathlib import Path

import pytest
from matplotlib.image import imread

from ambimatch import paper

# From an independent implementation of the paper, at 500 Hz.
EXCERPT = {
    ("left", 1, 500): [-9.277, -8.735, -8.340, -8.735, -15.977, -15.977, -18.669],
    ("left", 0, 500): [-2.583, -1.174, 0.000, -1.174, -18.669, -0.002, -18.669],
    ("both", 0.5, 500): [-9.064, -6.439, -4.437, -6.439, -17.823, -17.823, -18.669],
    ("both", 0, 8000): [10.877, 1.051, 0.000, 1.295, -0.134, -0.132, -0.134],
}


def read(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    return header, {(r[0], float(r[1]), float(r[2])): list(map(float, r[3:])) for r in rows}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    paper.reproduce(folder := tmp_path_factory.mktemp("paper"))
    return read(folder / "errors.csv")


def test_some_errors_match_an_independent_implementation(errors):
    for key, expected in EXCERPT.items():
        assert errors[1][key] == pytest.approx(expected, abs=0.05)


def test_all_errors_match_the_reference_table(errors, data):
    header, reference = read(data / "paper_reference.csv")
    assert errors[0] == header
    for key, expected in reference.items():
        assert errors[1][key] == pytest.approx(expected, abs=0.05)


def test_the_command_takes_any_alpha(cli, refused):
    cli("paper --out out --alpha 0.25")
    rows = read(Path("out/errors.csv"))[1]
    assert {key[:2] for key in rows} == {("left", 0.25), ("both", 0.25)}
    assert len(rows) >= 120
    assert max(key[2] for key in rows) == 10_000
    assert imread("out/figure.png").std() > 0.05
    assert "from 0 to 1" in refused("paper --out other --alpha 2")
