"""One analysis's contacts against another's."""

from collections.abc import Sequence

import numpy as np

from ...core.samples import Floats
from ...device.gait import GaitAnalysis
from ...device.gait.marks import Strike
from ..matching import Matches, match


def match_contacts(found: GaitAnalysis, reference: GaitAnalysis) -> list[tuple[Matches, Matches]]:
    """For each foot, its heel strikes and its toe-offs."""
    pairs = []
    for side in sorted({strike.side for strike in (*found.strikes, *reference.strikes)}):
        ours, theirs = _moments_s(found.strikes, side), _moments_s(reference.strikes, side)
        pairs.append((match(ours[0], theirs[0]), match(ours[1], theirs[1])))
    return pairs


def _moments_s(strikes: Sequence[Strike], side: str) -> Floats:
    """One foot's heel strikes and toe-offs, as two rows."""
    return np.array([(s.time_s, s.toe_off_s) for s in strikes if s.side == side], np.float64).reshape(-1, 2).T
