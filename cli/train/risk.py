"""`latentwalk train risk`."""

from collections.abc import Callable

import click

from ...core.atomic import check_writable
from ...core.recording import Recording
from ...device.model import Model
from ...train.risk.examples import RiskExamples
from ...train.risk.fit import RiskSettings, fit_risk
from .. import options
from ..options.checks import check_output
from ..options.risk import risk_options
from ..output import note, print_json


@click.command("risk")
@options.model_out
@options.as_json
@risk_options
def command(
    out: str, as_json: bool, settings: RiskSettings, load: Callable[[], tuple[list[Recording], RiskExamples]]
) -> None:
    """Fit a random forest that tells unsteady walking from steady.

    The class comes from a label column, a data set's own codes, or a word such as stumble or walk in a file's
    or folder's name.
    """
    check_writable(out)
    recordings, examples = load()
    check_output(out, (recording.name for recording in recordings))
    part = fit_risk(examples, settings)
    Model({"risk": part}).save(out)
    threshold = float(part.arrays["threshold"][0])
    if as_json:
        print_json({"out": out, **part.settings, "threshold": threshold, **part.provenance})
    note(
        f"Wrote {out} from {examples.unsteady.sum()} unsteady and {(~examples.unsteady).sum()} steady "
        f"windows. Its threshold, {threshold:.2f}, was chosen on {part.provenance['threshold_chosen_on']}."
    )
