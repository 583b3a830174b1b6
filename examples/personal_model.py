"""Train a walking model on one person, try it, and export it. Needs the `train` extra.

    latentwalk demo --save walk.csv
    python examples/personal_model.py walk.csv me

A minute of ordinary walking is enough. This writes me.lwm, for `--model`, and me.onnx, for other runtimes.
"""

import sys

import numpy as np

from latentwalk.device import Model, Monitor, Samples
from latentwalk.export import export_model
from latentwalk.firmware_bridge import read_recording
from latentwalk.train.walking import WalkingSettings, fit_walking

path, name = sys.argv[1:]
recording = read_recording(path)

# Training finds the walking in the recording, and leaves out the rest.
model = Model({"walking": fit_walking([recording], WalkingSettings(placement="waist"))})
model.save(f"{name}.lwm")
export_model(model, "onnx", f"{name}.onnx", stream=True)

# The model's walking part takes the place of the shipped one. Falls are detected as before.
trace: list[Samples] = []
monitor = Monitor(models=[model], on_trace=trace.append)
for event in monitor.push(*recording.sensors) + monitor.finish():
    if event.type in ("unusual_motion", "fall"):
        print(f"{event.time_s:.1f} s: {event.type}")
novelty = Samples.join(trace).columns(["novelty"])
print(f"{np.mean(novelty > 1):.0%} of the recording is unlike this person's walking.")
