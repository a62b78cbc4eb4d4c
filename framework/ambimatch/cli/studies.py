"""The commands that write reports."""

import shlex
from pathlib import Path
from typing import Annotated

from ambimatch.cli import flags
from ambimatch.cli.flags import Design, option, plugin_name
from ambimatch.cli.terminal import printable, show_table


def demo(
    out: Annotated[Path, option(help="The folder (ambimatch-demo).", metavar="DIR")] = Path(
        "ambimatch-demo"
    ),
    force: flags.Force = False,
) -> None:
    """Record a synthetic scene with the glasses, then encode, render and compare."""
    from ambimatch.report.demo import FILES, run_demo

    run_demo(out, force=force)
    print(f"Wrote, in {printable(out)}:")
    show_table(list(FILES.items()), "  ")
    ambix, turned = (
        printable(shlex.quote(str(out / name))) for name in ("ambix.wav", "turned.wav")
    )
    print(
        f"\nNext, put on headphones and open {printable(out / 'report.html')}. Then try:\n"
        f"  ambimatch render {ambix} {turned} --yaw 90 --hrtf ku100\n"
        "  ambimatch encode YOURS.wav ambix.wav --array em32 --encoder asm --order 4\n"
        "  ambimatch plugins"
    )


def paper(
    out: Annotated[Path, option(help="The folder (ambimatch-paper).", metavar="DIR")] = Path(
        "ambimatch-paper"
    ),
    alpha: Annotated[
        list[float] | None, option(help="A value for a panel (1, 0 and 0.5).", metavar="A")
    ] = None,
    force: flags.Force = False,
) -> None:
    """Reproduce the paper's figure, and write its errors as CSV."""
    from ambimatch.files.atomic import whole_files
    from ambimatch.paper import ALPHAS, FILES, reproduce

    with whole_files(out, force=force, expected=FILES) as staged:
        reproduce(staged, alpha or ALPHAS)
    for name in FILES:
        print(printable(out / name))


def compare(
    out: Annotated[Path, option(help="The folder to write into.", metavar="DIR")],
    design: Design,
    encoder: Annotated[
        list[str] | None,
        plugin_name("encoder", "--encoder", "An encoder to compare, or ENCODER+DECODER."),
    ] = None,
    metric: Annotated[
        list[str] | None, plugin_name("metric", "--metric", "A metric (all the built-in ones).")
    ] = None,
    yaw: Annotated[
        list[float] | None, option(help="A head yaw (0, 30, 60, 90, 135, 180).", metavar="DEG")
    ] = None,
    listen_hrtf: Annotated[
        str | None, plugin_name("hrtf", "--listen-hrtf", "Hear it through another HRTF.", "H")
    ] = None,
    listen_decoder: Annotated[
        str | None, plugin_name("decoder", "--listen-decoder", "Hear it through another decoder.")
    ] = None,
    sources: flags.Sources = None,
    force: flags.Force = False,
) -> None:
    """Compare encoders in one HTML report, with its numbers as CSV and JSON.

    Each is designed for its own default decoder and heard through magls, as in an ordinary player,
    unless a decoder is named. Options set for the encoder or the metric go to each one that has
    them. --set also takes the stages listen-hrtf and listen-decoder.
    """
    from ambimatch.cli.comparison import run_comparison

    listener = {"listen-hrtf": listen_hrtf, "listen-decoder": listen_decoder}
    run_comparison(out, design, encoder or [], metric or [], yaw, listener, sources, force)
