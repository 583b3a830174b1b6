"""Fitting and measuring the fall warning and the fall verdict."""

from .days import Day, days_in
from .fit import fit_falls
from .settings import FallSettings
from .trials import Trial, trials_in

__all__ = ["Day", "FallSettings", "Trial", "days_in", "fit_falls", "trials_in"]
