import base64
import csv
import json
import re
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from playwright.sync_api import sync_playwright

import ambimatch as am
from tests.independent import error_db, itd_us
from tests.measurements import write_sofa

HOSTILE = '=1+1</script><img src=x onerror="window.ran=1"> $\\frac$ 耳'


@pytest.fixture(scope="module")
def report(tmp_path_factory, small):
    pipelines = {
        HOSTILE: small,
        "_ours": small.replace(encoder="joint-magls"),
        "bsm": small.replace(encoder="bsm"),
    }
    return am.compare(
        pipelines, tmp_path_factory.mktemp("report"), yaws_deg=[0, 45], alphas=[0.1, 1]
    )


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def embedded(page, media_type):
    found = re.findall(rf'"data:{re.escape(media_type)};base64,([^"]*)"', page.read_text("utf-8"))
    return [base64.b64decode(data) for data in found]


def test_the_numbers_are_those_of_the_python_api(report, small):
    expected = small.evaluate("ild", orientation=am.Orientation(45))["ild"].value
    [row] = [
        r
        for r in rows(report.with_name("summary.csv"))
        if (r["encoder"], r["yaw_deg"], r["metric"]) == (f"'{HOSTILE}", "45", "ild")
    ]
    assert float(row["value"]) == pytest.approx(expected, rel=1e-5)
    run = json.loads(report.with_name("results.json").read_text())["by_yaw"][1]
    assert run["encoder"] == HOSTILE
    assert list(run["scores"]["ild"]["summary"].values()) == pytest.approx([expected])
    assert {row["alpha"] for row in rows(report.with_name("alpha.csv"))} == {"0.1", "1"}
    assert not any(row["encoder"].startswith("=") for row in rows(report.with_name("curves.csv")))


def test_the_figures_hold_names_as_text(report):
    texts = [
        set(ElementTree.fromstring(svg).itertext()) for svg in embedded(report, "image/svg+xml")
    ]
    assert len(texts) == 4
    assert {HOSTILE, "_ours"} <= texts[0]


def test_the_sounds_are_the_scene_through_each_encoder(report):
    reference, asm, ours, _ = (
        np.abs(np.fft.rfft(soundfile.read(BytesIO(wav))[0], axis=0))[8000:]
        for wav in embedded(report, "audio/wav")
    )
    assert error_db(ours, reference) < error_db(asm, reference) - 5


def test_it_works_in_a_browser_with_nothing_else(report, program):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, trouble = browser.new_page(offline=True, viewport={"width": 420, "height": 800}), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda r: r.url.startswith(("data:", report.as_uri())) or trouble.append(r.url),
        )
        page.goto(report.as_uri())
        assert page.locator("#switch button").all_inner_texts() == [
            "reference",
            HOSTILE,
            "_ours",
            "bsm",
        ]
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 420

        page.get_by_role("button", name="reference").click()
        page.wait_for_function("players[0].currentTime > 0.3")
        page.evaluate("players[0].pause(); players[0].currentTime = 2; buttons[2].click()")
        assert page.evaluate("players[2].currentTime") >= 2
        page.get_by_role("button", name="bsm").click()
        assert page.evaluate("players.map(player => player.paused)") == [True, True, True, False]
        assert page.locator("audio:visible").get_attribute("aria-label") == "bsm"
        assert (page.evaluate("window.ran"), trouble) == (None, [])
        browser.close()


def test_the_command_takes_a_listener_a_scene_and_shared_options(cli, refused):
    soundfile.write("voice.wav", np.random.default_rng(0).uniform(-0.1, 0.1, 4000), 16_000)
    write_sofa("other.sofa")
    design = "compare --array glasses --fs 16000 --encoder joint --encoder asm+array-aware-magls"
    out = cli(
        f"{design} --alpha 0.3 --metric itd --metric ild --set metric.low_hz=500 --yaw 10 "
        "--listen-hrtf other.sofa --source voice.wav@30,0 --out out"
    ).out
    assert "asm+array-aware-magls" in out
    results = json.loads(Path("out/results.json").read_text())
    assert results["designs"]["joint"]["encoder"]["options"]["alpha"] == 0.3
    assert results["listener"]["hrtf"]["options"]["path"] == "other.sofa"
    assert [d["name"] for d in results["listener"]["decoders"].values()] == [
        "magls",
        "array-aware-magls",
    ]
    assert next(iter(results["by_yaw"][0]["scores"]["ild"]["summary"])).startswith("500-")
    assert 'Did you mean "ears"' in refused(f"{design} --set encoder.ear=left --out other")
    assert "--force" in refused(f"{design} --out out")


def test_the_demo_needs_nothing_and_says_what_to_try(cli):
    result = cli("demo --out out")
    assert result.err == ""
    assert "ambimatch render" in result.out
    channels = [
        soundfile.info(f"out/{name}.wav").channels for name in ("recording", "ambix", "binaural")
    ]
    assert channels == [5, 4, 2]
    left, right = soundfile.read("out/binaural.wav", stop=24_000)[0].T  # Only the plucks, so far.
    assert 300 < itd_us(left, right, 48_000) < 600
    assert len(embedded(Path("out/report.html"), "audio/wav")) == 6
