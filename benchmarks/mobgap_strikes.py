"""mobgap's heel strikes, for benchmarks/gait.py. Run by a Python that has mobgap: it needs no latentwalk.

Reads an .npz of 100 Hz lower-back recordings in SI units, x up, and prints each method's strikes as JSON.
Given each one's height in metres as well, it runs the two whole pipelines, and prints strikes and bouts.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from mobgap.data import GaitDatasetFromData
from mobgap.gait_sequences import GsdIluz, GsdIonescu
from mobgap.initial_contacts import IcdHKLeeImproved, IcdIonescu, IcdShinImproved
from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired
from mobgap.utils.conversions import to_body_frame
from scipy.spatial.transform import Rotation

RATE_HZ = 100.0
COLUMNS = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]


def upright_frame(values: np.ndarray) -> pd.DataFrame:
    """mobgap expects an upright sensor, so the mounting's tilt is taken out for it."""
    upright, _ = Rotation.align_vectors([[1, 0, 0]], [values[:, :3].mean(axis=0)])
    turned = np.hstack((upright.apply(values[:, :3]), np.degrees(upright.apply(values[:, 3:]))))
    return pd.DataFrame(turned, columns=COLUMNS)


def strikes_s(data: pd.DataFrame, bouts: type | None, contacts: type) -> list[float]:
    data = to_body_frame(data)
    spans = [(0, len(data))]
    if bouts:
        spans = bouts().detect(data, sampling_rate_hz=RATE_HZ).gs_list_[["start", "end"]].to_numpy().tolist()
    return [
        (start + int(row)) / RATE_HZ
        for start, end in spans
        for row in contacts().detect(data.iloc[start:end], sampling_rate_hz=RATE_HZ).ic_list_["ic"]
    ]


def walks(data: pd.DataFrame, height_m: float, pipeline: type, cohort: str) -> dict:
    """In the form of `latentwalk gait --json`. The sensor is taken to be at 0.61 of the height."""
    person = {"height_m": height_m, "sensor_height_m": 0.61 * height_m, "cohort": cohort}
    setting = {"measurement_condition": "laboratory"}
    dataset = GaitDatasetFromData({"one": {"LowerBack": data}}, RATE_HZ, {"one": person}, {"one": setting})
    done = pipeline().run(dataset[0])
    bouts = [
        {
            "start_s": bout.start / RATE_HZ,
            "end_s": bout.end / RATE_HZ,
            "speed_mps": bout.walking_speed_mps,
            "cadence_spm": bout.cadence_spm,
        }
        for bout in done.per_wb_parameters_.itertuples()
    ]
    return {
        "steps_s": (done.raw_ic_list_["ic"] / RATE_HZ).tolist() if len(done.gs_list_) else [],
        "bouts": bouts,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with np.load(sys.argv[1]) as stored:
        recordings = [upright_frame(stored[name]) for name in stored.files]
    if heights_m := list(map(float, sys.argv[2:])):
        pipelines = {MobilisedPipelineHealthy: "HA", MobilisedPipelineImpaired: "MS"}
        people = list(zip(recordings, heights_m, strict=True))
        print(json.dumps({p.__name__: [walks(*one, p, c) for one in people] for p, c in pipelines.items()}))
        sys.exit()
    methods = {
        f"{contacts.__name__} {f'in {bouts.__name__} bouts' if bouts else 'alone'}": [
            strikes_s(data, bouts, contacts) for data in recordings
        ]
        for contacts in (IcdIonescu, IcdShinImproved, IcdHKLeeImproved)
        for bouts in (None, GsdIluz, GsdIonescu)
    }
    print(json.dumps(methods))
