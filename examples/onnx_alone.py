"""Run the streaming ONNX graph with numpy and onnxruntime, and nothing of latentwalk's.

latentwalk export waist --format onnx --stream --out waist.onnx
latentwalk demo --save walk.csv
python examples/onnx_alone.py waist.onnx walk.csv > trace.csv
"""

import json
import sys

import numpy as np
import onnxruntime

model_path, csv_path = sys.argv[1:]
session = onnxruntime.InferenceSession(model_path, providers=["CPUExecutionProvider"])
stream = json.loads(session.get_modelmeta().custom_metadata_map["latentwalk"])["stream"]

# The graph takes samples at the model's rate. Where you can, set your sensor to that rate.
table = np.loadtxt(csv_path, delimiter=",", skiprows=1, usecols=range(7))
time_s = np.arange(table[0, 0], table[-1, 0] + 1e-6, 1 / stream["rate_hz"])
samples = np.column_stack([np.interp(time_s, table[:, 0], column) for column in table.T[1:]])

print("time_s,latent_1,latent_2,variance,novelty")
state = np.zeros(stream["state_size"], np.float32)
for start in range(0, len(samples), 25):  # Chunks of any size give the same rows.
    rows = slice(start, start + 25)
    latent, variance, novelty, state = session.run(
        ["latent", "variance", "novelty", "next_state"],
        {"samples": samples[rows].astype(np.float32), "state": state},
    )
    np.savetxt(sys.stdout, np.column_stack((time_s[rows], latent[:, :2], variance, novelty)), "%.6f", ",")
