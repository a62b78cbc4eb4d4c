"""The commands that write audio. Each imports what it needs only when it runs."""

from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ambimatch.cli import flags
from ambimatch.cli.flags import Design, argument, option
from ambimatch.cli.terminal import printable, show_written, tell
from ambimatch.errors import InputError, counted, warn

if TYPE_CHECKING:
    from ambimatch.filters.bank import FilterBank
    from ambimatch.pipeline.pipeline import Pipeline

Target = Annotated[Path, argument("OUT", "The file to write: .wav, .caf or .flac.")]


class Convention(StrEnum):
    ambix = "ambix"
    fuma = "fuma"
    n3d = "n3d"


class Container(StrEnum):
    wav = "wav"
    caf = "caf"
    flac = "flac"


def encode(
    source: Annotated[Path, argument("IN", "The array's recording.")],
    target: Target,
    design: Design,
    filters: flags.FilterFile = None,
    channels: flags.Channels = None,
    gain_db: flags.Gain = 0.0,
    force: flags.Force = False,
) -> None:
    """Encode a recording to AmbiX, with a filter file or a design at its rate."""
    from ambimatch.filters.bank import FilterBank
    from ambimatch.spatial.harmonics import order_of
    from ambimatch.workflows.transcode import encode_file

    chosen = _filters_for(source, target, filters, design, force)
    if (
        design.decoder
        and not isinstance(chosen, FilterBank)
        and chosen._designer.design_decoder is not chosen._designer.decoder
    ):
        warn(f'The decoder "{design.decoder}" has no part in encoding. Give it to `render`.')
    result = encode_file(source, target, chosen, channels=channels, gain_db=gain_db, force=force)
    kind = getattr(chosen, "output", "binaural" if result.channels == 2 else "ambix")
    show_written(result, f"AmbiX of order {order_of(result.channels)}" if kind == "ambix" else kind)


def render(
    source: Annotated[Path, argument("IN", "Ambisonics.")],
    target: Target,
    design: Design,
    order: Annotated[int | None, option(help="Cut the input to this order.", metavar="N")] = None,
    filters: flags.FilterFile = None,
    yaw: Annotated[float | None, option(help="Turn the head left.", metavar="DEG")] = None,
    pitch: Annotated[float | None, option(help="Then lift the nose.", metavar="DEG")] = None,
    roll: Annotated[float | None, option(help="Then lower the right ear.", metavar="DEG")] = None,
    head_track: Annotated[
        Path | None, option(help="A table of time_s,yaw_deg[,pitch_deg,roll_deg].", metavar="CSV")
    ] = None,
    convention: Annotated[
        Convention | None,
        option(
            help="ambix, fuma or n3d (as marked, or ambix).", metavar="NAME", case_sensitive=False
        ),
    ] = None,
    channels: flags.Channels = None,
    gain_db: flags.Gain = 0.0,
    force: flags.Force = False,
) -> None:
    """Render Ambisonics for headphones, or for loudspeakers with --decoder allrad.

    The decoder is designed at the input's rate and order, whatever a pipeline file says.
    """
    from ambimatch.spatial.rotation import Orientation
    from ambimatch.workflows.transcode import render_file

    fixed = (yaw, pitch, roll) != (None, None, None)
    if head_track and fixed:
        raise InputError(
            "Both a head track and a fixed orientation are given.", "Leave one of them out."
        )
    if any(text.partition("=")[0].strip() == "order" for text in design.assignments or ()):
        raise InputError("The decoder's order is the input's.", "Cut the input with --order.")
    orientation = Orientation(yaw or 0.0, pitch or 0.0, roll or 0.0) if fixed else None
    decoder = _filters_for(source, target, filters, design, force)
    result = render_file(
        source,
        target,
        decoder,
        head=head_track or orientation,
        convention=convention and convention.value,  # type: ignore[arg-type]
        order=order,
        channels=channels,
        gain_db=gain_db,
        force=force,
    )
    show_written(result, _rendered_by(decoder, design))


def simulate(
    context: typer.Context,
    target: Target,
    array: flags.Array,
    sources: flags.Sources,
    snr_db: Annotated[
        float | None, option(help="Add sensor noise this far below the sources.", metavar="X")
    ] = None,
    seed: Annotated[int, option(help="Seed of the noise (0).", metavar="N")] = 0,
    fs: flags.Rate = None,
    assignments: flags.Assignments = None,
    plugin: flags.PluginFiles = None,
    gain_db: flags.Gain = 0.0,
    force: flags.Force = False,
) -> None:
    """Write what an array would record of plane waves."""
    from ambimatch.cli.composition import files_of, pipeline_of, split_assignments
    from ambimatch.files.paths import check_output
    from ambimatch.workflows.simulation import Scene, simulate_file

    split_assignments(assignments, ["array"])
    scene = Scene.parse(sources or [])
    design = Design(context, array, fs=fs, assignments=assignments, plugin=plugin)
    pipeline = pipeline_of(design, fs=max(audio.fs for audio in scene.files))
    check_output(target, force=force, inputs=[*scene.paths, *files_of(design, pipeline)])
    result = simulate_file(
        pipeline, scene, target, snr_db=snr_db, seed=seed, gain_db=gain_db, force=force
    )
    show_written(result, "microphones")


def batch(
    source: Annotated[Path, argument("IN_DIR", "A folder tree of recordings.")],
    target: Annotated[Path, argument("OUT_DIR", "Where the same tree is written, encoded.")],
    design: Design,
    filters: flags.FilterFile = None,
    jobs: Annotated[int | None, option(help="Local workers (one a core).", metavar="N")] = None,
    scheduler: Annotated[
        str | None, option(help="Use a Dask cluster instead.", metavar="ADDRESS")
    ] = None,
    container: Annotated[
        Container, option("--format", help="wav, caf or flac (wav).", metavar="NAME")
    ] = Container.wav,
    channels: flags.Channels = None,
    gain_db: flags.Gain = 0.0,
    force: Annotated[
        bool, option("--force", help="Also replace outputs that the manifest does not know.")
    ] = False,
) -> None:
    """Encode a folder tree, going on where the last run stopped. Exits with 1 if files fail."""
    from ambimatch.workflows.batch import encode_folder
    from ambimatch.workflows.executors import open_executor

    chosen = _filters(filters, design)
    if design.fs is not None and not filters:
        chosen = chosen.design()  # type: ignore[union-attr]
    with open_executor(jobs=jobs, scheduler=scheduler) as executor:
        result = encode_folder(
            source,
            target,
            chosen,
            channels=channels,
            gain_db=gain_db,
            format=container.value,
            force=force,
            executor=executor,
        )
    for name, reason in result.failed.items():
        tell("failed", f"{name}\n{reason}")
    print(
        f"{counted(len(result.encoded), 'file')} encoded, {len(result.skipped)} up to date, "
        f"{len(result.failed)} failed. The manifest is {printable(result.manifest)}"
    )
    if result.failed:
        raise typer.Exit(1)


def _rendered_by(decoder: "FilterBank | Pipeline", design: Design) -> str:
    """Name what rendered a file, and warn of flags that had no part in it."""
    from ambimatch.filters.bank import FilterBank

    if isinstance(decoder, FilterBank):
        return decoder.output
    from ambimatch.pipeline.designer import is_array_aware, is_binaural

    stage, hrtf = decoder._designer.playback_decoder, decoder._designer.hrtf
    for name in ("array", "alpha", "snr_db", "max_gain_db", "fov_deg"):
        if getattr(design, name) is not None and not is_array_aware(stage):
            warn(f"--{name.replace('_', '-')} has no effect on {stage.label}.")
    if is_binaural(stage):
        return f"binaural by {stage.name} and {hrtf.label}"
    return f"loudspeakers by {stage.name}"


def _filters(path: Path | None, design: Design, **defaults: int) -> "FilterBank | Pipeline":
    if path is None:
        from ambimatch.cli.composition import pipeline_of

        return pipeline_of(design, **defaults)
    from ambimatch.filters.bank import FilterBank

    for field in fields(design):
        if field.name not in ("context", "plugin") and getattr(design, field.name) not in (
            None,
            [],
        ):
            flag = "set" if field.name == "assignments" else field.name.replace("_", "-")
            raise InputError(
                f"--{flag} has no effect on the finished filters in {path}.",
                f"Leave out either --{flag} or --filters.",
            )
    return FilterBank.load(path)


def _filters_for(
    source: Path, target: Path, path: Path | None, design: Design, force: bool
) -> "FilterBank | Pipeline":
    """Return what to process a file with, once it is clear that its output may be written."""
    from ambimatch.files.audio_in import open_audio
    from ambimatch.files.paths import check_output
    from ambimatch.filters.bank import FilterBank

    fs = open_audio(source).fs
    if design.fs not in (None, fs) and path is None:
        raise InputError(
            f"{source} is at {fs} Hz, but --fs is {design.fs}.",
            "Leave --fs out to design at the file's rate, or resample the file.",
        )
    chosen = _filters(path, design, fs=fs)
    check_output(target, force=force, inputs=filter(None, [source, path, design.config]))
    if not isinstance(chosen, FilterBank) and chosen.fs != fs:
        warn(f"The design is made at {fs} Hz, the rate of {source}, and not at {chosen.fs} Hz.")
    return chosen
