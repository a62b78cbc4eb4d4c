import os
import shutil
from pathlib import Path
from types import SimpleNamespace

# Tests run side by side, so BLAS's own threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np
import pytest
import soundfile
from hypothesis import settings

import ambimatch as am
from ambimatch.cli.main import main

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings and HRTFs, which is not part of the project."""
    folder = Path(os.environ.get("AMBIMATCH_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "sofa").is_dir():
        pytest.skip("the public test data is absent: set AMBIMATCH_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def program():
    """Find an outside program. Only a developer's machine may lack it."""

    def find(name):
        if (path := shutil.which(name)) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Work in an empty folder, and keep downloads away from the user's cache and the network."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AMBIMATCH_CACHE", str(tmp_path / ".cache"))
    monkeypatch.setenv("AMBIMATCH_HRTF_MIRROR", "no-downloads-in-tests:")


@pytest.fixture
def cli(capsys):
    """Run a command line. Words in the first argument are split, and later ones are kept whole."""

    def run(words, *more, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([*words.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def refused(cli):
    """Run a command that must give one error with a remedy, and leave the folder as it was."""

    def run(words, *more):
        def contents():
            return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

        before = contents()
        result = cli(words, *more, status=2)
        assert result.out == ""
        assert result.err.count("error: ") == 1
        assert len(result.err.partition("error: ")[2].strip().splitlines()) >= 2
        assert contents() == before
        return result.err

    return run


@pytest.fixture(scope="session")
def small():
    """A quick pipeline, whose variants share their responses."""
    return am.Pipeline("glasses", encoder="asm", fs=16_000)


@pytest.fixture
def take(small):
    """Write take.wav, noise from the left at the glasses, and filters.sofa to encode it."""
    source = 0.05 * np.random.default_rng(0).standard_normal(8000)
    recording = am.simulate(small, source, am.Directions.from_degrees(90, 0))
    soundfile.write("take.wav", recording, small.fs, "FLOAT")
    small.design().save("filters.sofa")
    return recording
