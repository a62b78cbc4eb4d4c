import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ambimatch as am

PLUGIN = '''
from __future__ import annotations
from dataclasses import dataclass
import ambimatch as am

@dataclass
class Half:
    """Half of ASM."""
    gain: float = 0.5

    def __call__(self, problem):
        return self.gain * problem.match(problem.harmonics)

@am.hookimpl
def register_encoders(register):
    register("half", Half)
'''


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Lay a package out as pip would."""

    def package(name, source):
        Path(f"{name}.py").write_text(source)
        info = Path(f"{name}-1.2.dist-info")
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[ambimatch]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        sys.modules.pop(name, None)

    return package


def test_an_installed_plugin_is_listed_with_its_options(install, cli):
    install("acme", PLUGIN)
    [half] = [p for p in json.loads(cli("plugins --json").out) if p["name"] == "half"]
    assert (half["package"], half["version"], half["summary"]) == ("acme", "1.2", "Half of ASM.")
    assert (half["options"][0]["name"], half["options"][0]["default"]) == ("gain", 0.5)
    assert "half [acme 1.2]" in cli("plugins").out


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_module", "absent_module"),
        ("raise SystemExit(3)", "SystemExit"),
        (PLUGIN.replace("register_encoders", "register_encoder"), "register_encoder"),
        (PLUGIN.replace("@am.hookimpl", ""), "no hooks"),
        (PLUGIN.replace("(register)", "(registry)"), "faulty hook"),
        (PLUGIN.replace(", Half)", ", 3)"), "wrongly"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(install, cli, source, cause):
    install("broken", source)
    result = cli("plugins")
    assert "package broken did not load" in result.err
    assert cause in result.err
    assert "joint-magls" in result.out


def test_a_clash_names_both_packages(install, cli):
    install("acme", PLUGIN.replace('"half"', '"asm"'))
    for command in ("plugins", "design --array glasses --encoder asm -o out.sofa"):
        message = cli(command, status=2).err
        assert "acme" in message
        assert "ambimatch" in message
    assert am.Pipeline("glasses", encoder="bsm", taps=16, fs=8000).design().outputs == 2


@pytest.mark.parametrize("command", ["--plugin half.py design", "design --plugin half.py"])
def test_a_single_file_is_a_plugin(cli, small, command):
    Path("half.py").write_text(PLUGIN)
    cli(f"{command} --array glasses --fs 16000 --encoder half --set encoder.gain=0.25 -o out.sofa")
    np.testing.assert_allclose(am.FilterBank.load("out.sofa").ir, small.design().ir / 4, atol=1e-12)


def test_a_file_imports_its_neighbours(cli):
    Path("folder").mkdir()
    Path("folder/neighbour.py").write_text(PLUGIN)
    Path("folder/main.py").write_text("from neighbour import register_encoders")
    assert "half [main.py]" in cli("plugins --plugin folder/main.py").out


def test_a_file_that_fails_is_named(refused):
    Path("bad.py").write_text("def (")
    assert "bad.py did not load (SyntaxError" in refused("plugins --plugin bad.py")


def test_registries_are_apart_and_refuse_a_clash():
    mine = am.Registry()
    mine.add("encoder", "mine", lambda: lambda problem: problem.match(problem.harmonics))
    assert am.Pipeline("glasses", encoder="mine", fs=8000, registry=mine).design().outputs == 4
    with pytest.raises(am.InputError, match='no encoder named "mine"'):
        am.Pipeline("glasses", encoder="mine")
    rival = SimpleNamespace(
        register_encoders=am.hookimpl(lambda register: register("asm", dict.fromkeys))
    )
    with pytest.raises(am.PluginError, match="Both ambimatch and rival"):
        mine.register(rival, "rival")
    assert am.Registry(installed=False).describe() == []


def test_a_plugin_can_claim_a_suffix():
    def reader(path: Path):
        return lambda directions, hz: np.full(
            (len(hz), 1, len(directions)), float(path.read_text())
        )

    Path("device.xyz").write_text("2")
    registry = am.Registry()
    hook = am.hookimpl(lambda register: register("xyz", reader, suffixes=(".xyz",)))
    registry.register(SimpleNamespace(register_array_models=hook))
    assert am.Pipeline("device.xyz", registry=registry).problem([100]).steering.mean() == 2


def wrong(*arguments):
    return np.zeros((3, 3))


def nan(problem):
    return problem.match(problem.harmonics) * np.nan


def crash(*arguments):
    return {}["key"]


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"array": wrong}, r'array "wrong" returned the shape \(3, 3\)'),
        ({"hrtf": wrong}, 'HRTF "wrong" returned the shape'),
        ({"encoder": wrong}, 'encoder "wrong" returned the shape'),
        ({"decoder": wrong}, 'decoder "wrong" returned the shape'),
        ({"encoder": nan}, 'encoder "nan" returned NaN'),
        ({"array": lambda d, hz: np.zeros((len(hz), 2, len(d)))}, "silent at channel 1"),
        ({"encoder": lambda problem: sys.exit(0)}, "failed with SystemExit"),
        ({"encoder": lambda problem: problem.frequencies_hz.fill(1)}, "read-only"),
        ({"array": crash}, r'array "crash" failed with KeyError.*test_registry.py, line'),
    ],
)
def test_a_fault_is_blamed_on_its_plugin(small, stage, message):
    with pytest.raises(am.PluginError, match=message):
        small.replace(**{"encoder": "joint", **stage}).design()


def test_a_plugin_cannot_change_shared_responses(small):
    def vandal(problem):
        problem.ears[:] = 0

    with pytest.raises(am.PluginError, match="read-only"):
        small.replace(encoder=vandal).design()
