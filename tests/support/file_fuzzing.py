"""A sound file of each kind that is read, and what its reader makes of a spoilt one."""

import warnings
import zipfile

import numpy as np

from latentwalk.core.samples import ACC, GYR, MAX_ACC_MPS2
from latentwalk.firmware_bridge import LatentwalkError, ReadOptions, read_recording
from latentwalk.firmware_bridge.files import describe_recording

from . import loggers
from .fuzzing import spoil
from .layouts import SKETCHES, TABLES, WALK, rows, sketch
from .tables import PLAIN, G

_ACC_G = np.tile(WALK.columns(ACC) / G, (3, 1))
_TEXTS = {
    "plain": f"{PLAIN},label\n" + rows("{t},{A},{W},walking"),
    "Empatica": "1710408005,1710408005,1710408005\n32,32,32\n" + "0,64,1\n" * 100,
    "quaternion": "PacketCounter,SampleTimeFine,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Quat_W,Quat_X,Quat_Y,Quat_Z\n"
    + rows("{n},{ms}000,{W},0.6,0,0.8,0"),
    **{name: text for name, (text, _, _) in TABLES.items()},
    **{f"sketch, {kind}": sketch(kind, stamped=True) for kind in SKETCHES},
}
FILES = {
    **{kind: "\n".join(text.split("\n")[:120]).encode() for kind, text in _TEXTS.items()},
    "AX3": loggers.cwa(_ACC_G),
    "AX6": loggers.cwa(_ACC_G, np.tile(WALK.columns(GYR), (3, 1))),
    "GENEActiv": loggers.geneactiv(_ACC_G),
    "ActiGraph": loggers.gt3x(loggers.gt3x_records(_ACC_G, kind=0)),
    "ActiGraph, compressed": loggers.gt3x(loggers.gt3x_records(_ACC_G), compression=zipfile.ZIP_DEFLATED),
    "ActiGraph, spoilt inside": b"".join(loggers.gt3x_records(_ACC_G)),
}


def spoilt(kind, random):
    """Half of the damage falls on the beginning, where the choices are made."""
    content = FILES[kind]
    for _ in range(random.choice((1, 1, 3, 10))):
        cut = random.choice((300, len(content)))
        content = spoil(content[:cut], random) + content[cut:]
    if kind.endswith("inside"):
        info = loggers.gt3x_info().encode()
        return loggers.gt3x([content], spoil(info, random) if random.random() < 0.3 else info)
    return content


def outcome(content, path):
    """Whether it was read or refused. Anything else raises."""
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="error"):
            recording = read_recording(path, ReadOptions(needs_gravity=False))
            if recording.epoch_s is not None:
                describe_recording(path)
    except LatentwalkError as error:
        assert str(error)
        return "refused"
    for sensor in recording.sensors:
        assert (np.diff(sensor.time_s) > 0).all() and np.isfinite(sensor.values).all()
        assert not sensor.has(ACC) or (np.abs(sensor.columns(ACC)) <= MAX_ACC_MPS2).all()
    return "read"
