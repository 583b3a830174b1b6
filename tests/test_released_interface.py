"""A program written against a release keeps working: its modules, names, parameters, commands and flags."""

import importlib
import json

import pytest

from latentwalk.cli.main import latentwalk
from support import ROOT
from support.interface import commands, describe

RELEASES = pytest.mark.parametrize(
    "released",
    [
        pytest.param(json.loads(p.read_text()), id=p.stem)
        for p in sorted(ROOT.glob("tests/formats/interface-*.json"))
    ],
)


def split(parameters):
    """Those that may be given by position, and those that take only a keyword."""
    stars = [index + 1 for index, name in enumerate(parameters) if name.startswith("*")]
    end = stars[0] if stars else len(parameters)
    return [name for name in parameters[:end] if name != "*"], parameters[end:]


def still_takes(now, then):
    (by_position, by_keyword), (old_by_position, old_by_keyword) = split(now), split(then)
    new = {*by_position, *by_keyword} - set(then)
    kept = by_position[: len(old_by_position)] == old_by_position and set(old_by_keyword) <= set(now)
    return kept and all("=" in name or name.startswith("*") for name in new)


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        (["a", "b=1", "c=2", "*", "d=0"], True),
        (["b=1", "a", "*", "d=0"], False),
        (["a", "b=2", "*", "d=0"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*", "d=0", "e"], False),
    ],
)
def test_the_comparison_sees_a_break(now, holds):
    assert still_takes(now, ["a", "b=1", "*", "d=0"]) == holds


@RELEASES
def test_every_module_still_imports(released):
    for name in released["modules"]:
        assert importlib.import_module(name).__doc__, name


@RELEASES
def test_every_public_name_still_takes_its_parameters(released):
    for path, members in released["names"].items():
        module, name = path.split(":")
        now = describe(getattr(importlib.import_module(module), name))
        for member, then in members.items():
            assert member in now and (then is None or still_takes(now[member], then)), (path, member)


@RELEASES
def test_every_command_still_has_its_flags(released):
    now = commands(latentwalk)
    for command, flags in released["commands"].items():
        assert set(flags) <= set(now[command]), command
