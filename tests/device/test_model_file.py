import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError, Model, load_model
from latentwalk.device.model import SHIPPED_FOLDER, Part


def small(values=(1.0, 2.0)):
    arrays = {"weights": np.array(values, np.float32)}
    part = Part(
        placements=("waist",), channels=("a_m",), rate_hz=50, settings={"k": 1}, arrays=arrays, graph=b"g"
    )
    return Model({"thing": part})


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture
def path(tmp_path):
    small().save(tmp_path / "m.lwm")
    return tmp_path / "m.lwm"


def test_a_model_comes_back_whole_and_saves_to_the_same_bytes(path, tmp_path):
    part = load_model(path).parts["thing"]
    assert (part.arrays["weights"].tolist(), part.settings, part.graph) == ([1, 2], {"k": 1}, b"g")
    load_model(path).save(tmp_path / "again.lwm")
    assert load_model(tmp_path / "again.lwm").parts["thing"].arrays["weights"].tolist() == [1, 2]
    small().save(tmp_path / "again.lwm")
    assert (tmp_path / "again.lwm").read_bytes() == path.read_bytes()


def test_a_newer_format_is_refused_by_name(path):
    rewrite(path, "manifest.json", lambda text: json.dumps({**json.loads(text), "format_version": 7}))
    with pytest.raises(LatentwalkError, match=r"version 7.*Upgrade"):
        load_model(path)


def test_a_pickle_is_never_opened(path):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}, {}], object))
    rewrite(path, "thing/weights.npy", lambda _: pickled.getvalue())
    with pytest.raises(LatentwalkError, match="other than numbers"):
        load_model(path)


def test_a_failed_save_keeps_the_old_file(path):
    before = path.read_bytes()
    with pytest.raises(LatentwalkError, match="not finite"):
        small((1.0, np.nan)).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_gives_an_error_or_the_same_numbers(tmp_path, share, bits, cut):
    small().save(tmp_path / "m.lwm")
    content = bytearray((tmp_path / "m.lwm").read_bytes())
    at = int(share * len(content))
    content[at] ^= bits
    (tmp_path / "m.lwm").write_bytes(content[:at] if cut else content)
    try:
        assert load_model(tmp_path / "m.lwm").parts["thing"].arrays["weights"].tolist() == [1, 2]
    except LatentwalkError as error:
        assert "m.lwm" in str(error)


@pytest.mark.parametrize("placement", ["waist", "wrist", "pocket"])
def test_all_that_ships_for_a_placement_is_under_200_kb(placement):
    sizes = {file.name: file.stat().st_size for file in SHIPPED_FOLDER.glob(f"{placement}-*.lwm")}
    assert {f"{placement}-walking.lwm", f"{placement}-falls.lwm"} <= set(sizes)
    assert sum(sizes.values()) < 200_000, sizes
