"""The words that every floor speaks: samples, channels and units, events, errors."""

from . import old_import_paths  # noqa: F401 - importing it makes them work
