"""The docs, the messages and the settings speak of the declared events, and of no others."""

import re

import pytest

from latentwalk.core.event_types import EVENT_TYPES, PUBLIC_TYPES, misfits
from latentwalk.core.faults import REASONS
from latentwalk.service.alarm import messages, wording
from support import ROOT, latentwalk

DOCS = {path.name: path.read_text() for path in (ROOT / "docs").glob("*.md")}


def test_a_misfit_is_named():
    assert misfits({"type": "recovery", "time_s": 1.0, "fall_time_s": 0.5}) == []
    assert misfits({"type": "recovery", "time_s": "1", "up": True}) == ["time_s", "up", "fall_time_s"]
    assert misfits({"type": "nearfall"}) == ["type"]


@pytest.mark.parametrize("kind", PUBLIC_TYPES)
def test_each_type_and_field_is_in_the_docs(kind):
    assert f"`{kind}`" in DOCS["events.md"]
    pages = " ".join(text for text in DOCS.values() if f"`{kind}`" in text)
    declared = EVENT_TYPES[kind]
    assert [
        key for key in (*declared.fields, *declared.optional) if not re.search(f'[`"]{key}[`"]', pages)
    ] == []


def test_the_docs_list_no_other_type():
    first_cells = re.findall(r"^\| (`.*?) \|", DOCS["events.md"].partition("## Falls")[2], re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set(PUBLIC_TYPES)


def test_each_reason_of_a_sensor_fault_is_in_the_docs():
    assert [reason for reason in REASONS if f"`{reason}`" not in " ".join(DOCS.values())] == []


def test_messages_are_for_declared_types():
    assert {key.partition(":")[0] for key in wording._WORDS} | set(messages.KEPT_TYPES) <= set(PUBLIC_TYPES)


def test_the_check_warns_of_a_misspelt_also(tmp_path):
    (tmp_path / "c.toml").write_text(
        '[[webhook]]\nurl = "http://127.0.0.1/hook"\nalso = ["nearfall", "step"]\n'
    )
    said = latentwalk("run", "--check", "--config", tmp_path / "c.toml", "--source", "push://").stderr
    assert "'nearfall'" in said and "Did you mean near_fall?" in said and "'step'" not in said
