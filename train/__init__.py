"""Fitting alone. Needs the `train` extra."""

from ..core import old_import_paths  # noqa: F401 - importing it makes them work
