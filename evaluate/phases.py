"""The mixture against the hidden Markov model, on people that neither has seen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import LatentwalkError
from ..core.recording import Recording
from ..device.gait import analyse_gait
from ..device.gait.phases import PhaseModel, log_bernoulli
from ..firmware_bridge.files import people_of
from ..train.folds import deal
from ..train.matching import Matches
from ..train.phases.contacts import match_contacts
from ..train.phases.fit import PhaseSettings, binarise, fit_phases, joined

_TIMES = ("stance_time_s", "swing_time_s", "double_support_time_s")


def evaluate_phases(
    recordings: Sequence[Recording], settings: PhaseSettings, folds: int
) -> list[dict[str, Any]]:
    """One row a method. Contacts are found as a stream, and judged against those from the total force."""
    people = people_of(recordings)
    names = sorted(set(people))
    if len(names) < 2:
        raise LatentwalkError("Splitting by person needs two or more people. Give more recordings.")
    references = [analyse_gait(recording) for recording in recordings]
    rows = []
    for method in ("mixture", "hmm"):
        likelihood, frames = 0.0, 0
        contacts: list[tuple[Matches, Matches]] = []
        differences: dict[str, list[float]] = {name: [] for name in _TIMES}
        for fold in deal(names, folds):
            training, held = (
                [i for i, p in enumerate(people) if (p in fold) == out] for out in (False, True)
            )
            part = fit_phases([recordings[i] for i in training], replace(settings, hmm=method == "hmm"))
            model, walks = PhaseModel.from_part(part), binarise([recordings[i] for i in held], settings)
            patterns, starts = joined(walks.patterns)
            columns = [walks.channels.index(channel) for channel in model.match(walks.channels)]
            likelihood += model.chain.smooth(
                log_bernoulli(patterns[:, columns], model.on), starts
            ).log_likelihood
            frames += len(patterns)
            for index in held:
                found, reference = analyse_gait(recordings[index], parts={"phases": part}), references[index]
                contacts += match_contacts(found, reference)
                figures = found.to_dict(), reference.to_dict()
                for name in set(_TIMES).intersection(*figures):
                    differences[name].append(abs(figures[0][name] - figures[1][name]))
        stances = differences["stance_time_s"]
        rows.append(
            {
                "method": method,
                "log_likelihood": round(likelihood / frames, 4),
                "heel_strike": Matches.pooled([strikes for strikes, _ in contacts]).summary(),
                "toe_off": Matches.pooled([toe_offs for _, toe_offs in contacts]).summary(),
                **{
                    name.replace("time_s", "error_ms"): round(1e3 * float(np.mean(values)), 1)
                    if values
                    else None
                    for name, values in differences.items()
                },
                "worst_stance_error_ms": round(1e3 * max(stances), 1) if stances else None,
            }
        )
    return rows
