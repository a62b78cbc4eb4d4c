"""Design beside pyshroom, beside itself, and as it grows."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.integrate import lebedev_rule
from shroom.encoders.asm import calculate_asm_coefficients
from threadpoolctl import threadpool_limits

import ambimatch as am
from benchmarks.measuring import AMBIMATCH, Row, medians, peak_mib, process

_GROWN = """
import ambimatch as am, sys, time
degree, taps = map(int, sys.argv[1:3])
pipeline = am.Pipeline("glasses", taps=taps, directions=am.Directions.sphere(degree))
start = time.perf_counter()
pipeline.design()
open(sys.argv[3], "w").write(str(time.perf_counter() - start))
"""


def solves(folder: Path) -> Iterator[Row]:
    for array, order, target in (("glasses", 1, 50), ("em32", 4, 500)):
        ours, peer, shape = _solve(array, order)
        yield Row(
            f"ASM solve, {shape[1]} microphones, order {order}, {shape[2]} directions",
            f"{ours * 1000:.0f} ms",
            f"pyshroom {peer:.2f} s",
            f"{peer / ours:.0f} times faster",
            f"≥ {target}",
            peer / ours >= target,
        )
    [whole] = medians(_design(folder, "--array", "em32", "--encoder", "asm", "--order", 4))
    yield Row(
        "`design --array em32 --encoder asm --order 4`",
        f"{whole:.2f} s",
        f"that solve {peer:.1f} s",
        f"{peer / whole:.0f} times faster",
        "≥ 50",
        peer / whole >= 50,
    )


def default_design(folder: Path, hrtf: str) -> Iterator[Row]:
    ours, plain = medians(
        _design(folder, "--array", "glasses", "--hrtf", hrtf),
        _design(folder, "--array", "glasses", "--encoder", "asm"),
    )
    yield Row(
        "`design --array glasses --hrtf ku100`",
        f"{ours:.2f} s",
        f"`--encoder asm`, no HRTF {plain:.2f} s",
        f"{ours / plain:.1f} times",
        "≤ 3",
        ours / plain <= 3,
    )


def growth(folder: Path) -> Iterator[Row]:
    def run(degree: int, taps: int) -> tuple[float, float]:
        memory = peak_mib(sys.executable, "-c", _GROWN, degree, taps, folder / "seconds")
        return float((folder / "seconds").read_text()), memory

    seconds, memory = run(95, 512)
    for degree, taps in ((319, 512), (95, 5120)):
        grown, grown_memory = run(degree, taps)
        yield Row(
            f"`joint-magls`, {len(am.Directions.sphere(degree))} directions, {taps} taps",
            f"{grown:.1f} s, {grown_memory:.0f} MiB",
            f"{len(am.Directions.sphere(95))} and 512: {seconds:.1f} s, {memory:.0f} MiB",
            f"{grown / seconds:.1f} times the time, {grown_memory / memory:.1f} the memory",
        )


def _design(folder: Path, *flags: object):
    out = folder / "designed.sofa"
    return process(*AMBIMATCH, "design", *flags, "-o", out, output=out)


def _solve(array: str, order: int) -> tuple[float, float, tuple[int, ...]]:
    """Time both on one steering matrix. pyshroom takes both halves of its 512 bins."""
    vectors, weights = lebedev_rule(89)
    grid, bins_hz = am.Directions(vectors.T, weights), np.fft.rfftfreq(512, 1 / 48_000)
    steering = am.Pipeline(array, directions=grid).problem(bins_hz).steering
    both_halves = np.concatenate([steering, steering[-2:0:-1].conj()]).transpose(1, 2, 0).copy()
    harmonics, registry = grid.harmonics(order), am.Registry()

    def stored(directions: am.Directions, frequencies_hz: np.ndarray) -> np.ndarray:
        first = np.searchsorted(bins_hz, frequencies_hz[0])
        return steering[first : first + len(frequencies_hz), :, : len(directions)]

    def ours() -> None:
        pipeline = am.Pipeline(stored, order=order, directions=grid, registry=registry)
        problem = pipeline.problem(bins_hz)
        problem.match(problem.harmonics)

    def peer() -> None:
        with threadpool_limits(1):  # Its small solves are fastest on one thread.
            calculate_asm_coefficients(both_halves, harmonics.T)

    # The peer takes minutes for the large case, so ours is sampled on both sides of it.
    taken, peer_taken = [], []
    for _ in range(5 if order < 2 else 1):
        taken += [medians(ours, repeats=1)[0] for _ in range(15)]
        peer_taken += medians(peer, repeats=1)
    taken += [medians(ours, repeats=1)[0] for _ in range(15)]
    return float(np.median(taken)), float(np.median(peer_taken)), steering.shape
