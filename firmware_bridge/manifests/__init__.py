"""Which public files the shipped models and the published figures come from, and checking a download."""

from .checking import Finding, check_download, listed_files
from .manifest import Manifest, manifests

__all__ = ["Finding", "Manifest", "check_download", "listed_files", "manifests"]
