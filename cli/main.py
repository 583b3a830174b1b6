"""The entry point: the table of commands, and errors as messages."""

import os
import sys
from typing import NoReturn

import click

from .lazy import LazyGroup

COMMANDS = {
    "demo": ("demo", "Run the whole path on a simulated walk and fall."),
    "setup": ("setup", "Go from a sensor in the hand to a test alarm on the carer's phone."),
    "run": ("run", "Monitor live sensors and raise alarms."),
    "alarm": ("alarm", "Cancel, acknowledge, test or mute a running monitor's alarm, or call for help."),
    "station": ("station", "Show many monitors on one screen, and tell when one goes silent."),
    "replay": ("replay", "Run recordings through the monitor at full speed."),
    "gait": ("gait", "Find steps and give gait figures."),
    "segment": ("segment", "Cut periodic motion into cycles, and active from still intervals."),
    "label": ("label", "Label every sample with an activity or gait phase."),
    "annotate": ("annotate", "Fill in a label column from a table of start, end and label."),
    "walker": ("walker", "Figures, load-cell zeros and simulated recordings of a walker."),
    "report": ("report", "Write an HTML report of recordings or of a monitor's store."),
    "train": ("train", "Fit a model to recordings."),
    "calibrate": ("calibrate", "Adapt a model to one person, on the device."),
    "evaluate": ("evaluate", "Cross-validate by person."),
    "export": ("export", "Write a model as ONNX, npz or C."),
    "data": ("data", "List the public data sets behind the models, and check your downloads of them."),
    "scan": ("scan", "List serial ports and BLE sensors."),
    "inspect": ("inspect", "Describe a file, a model or a live source."),
    "record": ("record", "Save a live stream."),
    "emulate": ("emulate", "Play a recording as a device."),
    "convert": ("convert", "Write any readable recording as plain CSV."),
}

#: The extra that brings each optional package.
EXTRAS = {
    **dict.fromkeys(("torch", "gpytorch", "linear_operator", "sklearn", "scipy", "tqdm"), "train"),
    **dict.fromkeys(("onnx", "onnxruntime"), "onnx"),
    "matplotlib": "plot",
    "paho": "mqtt",
    "apprise": "notify",
    "cryptography": "button",
}


@click.group(cls=LazyGroup, table=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="latentwalk")
def latentwalk() -> None:
    """Gait and fall monitoring for wearables and instrumented walkers."""


def main() -> None:
    # The matrices are small: more threads only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ..core.errors import LatentwalkError

    try:
        latentwalk(prog_name="latentwalk")
    except LatentwalkError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in EXTRAS:
            raise
        extra = EXTRAS[package]
        if extra == "onnx" and sys.argv[1:2] in (["train"], ["evaluate"]):
            extra = "train"  # It would miss torch next.
        _fail(
            f"This needs {package}, which comes with the extra latentwalk[{extra}]. "
            f"In a clone of the project, run: pip install '.[{extra}]'"
        )
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")


def _fail(message: str) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(1)
