"""One simulated walk whose every event is known, as each kind of sensor would feel it."""

import io
import json
import pickle
from dataclasses import replace
from itertools import pairwise
from types import FunctionType

import numpy as np
from click.testing import CliRunner
from scipy.spatial.transform import Rotation

from latentwalk.cli.main import latentwalk
from latentwalk.core.recording import Recording
from latentwalk.device import Samples
from latentwalk.firmware_bridge.datasets._kinematics import ORIENTATION
from latentwalk.firmware_bridge.files import write_plain_csv

G = 9.80665
SIDES = ("left", "right")
SWING_S = 0.42
SOLE = ("force_heel_n", "force_midfoot_n", "force_forefoot_n", "force_toe_n")


def strikes_s(count=30, *, step_s=0.55, start_s=3.0, limp=0.0):
    """Left first. With a limp, a step onto the right foot is longer than one onto the left by that share."""
    return start_s + step_s * (np.arange(count) + limp / 2 * (np.arange(count) % 2))


def waist(strikes, *, rate_hz=100, bounce=2.0, turn=None, stumble_s=None, seed=0):
    """z is up. `turn` is a start in seconds and an angle in degrees."""
    random, time_s = np.random.default_rng(seed), _clock(strikes, rate_hz)
    since_s, width_s = time_s[:, None] - strikes, min(0.2 * np.median(np.diff(strikes)), 0.13)
    acc, gyr = random.normal(0, 0.04, (len(time_s), 3)), random.normal(0, 0.01, (len(time_s), 3))
    humps = _bell(since_s - 0.07, width_s) - _bell(since_s - 0.07, 3 * width_s) / 3
    acc[:, 2] += G + 2 * bounce * humps.sum(axis=1)
    acc[:, 0] -= bounce * _bell(since_s, 0.025).sum(axis=1)
    if turn:
        gyr[:, 2] += np.radians(turn[1]) * _bell(time_s - turn[0] - 1, 0.5) / (0.5 * np.sqrt(2 * np.pi))
    if stumble_s:
        lurch = (
            np.sin(2 * np.pi * np.outer(time_s, (2.3, 1.7, 3.1))) * _bell(time_s - stumble_s, 0.45)[:, None]
        )
        acc += 7 * lurch + 20 * _bell(time_s - stumble_s, 0.025)[:, None]
    return Samples.imu(time_s, acc, gyr)


def feet(strikes, *, rate_hz=100, seed=0):
    """Each foot pitches toes down until toe-off, and toes up until the strike."""
    random, time_s, sensors = np.random.default_rng(seed), _clock(strikes, rate_hz), []
    for index, side in enumerate(SIDES):
        since_s = time_s[:, None] - strikes[index::2]
        pitch = (0.4 * _bell(since_s, 0.06) - 0.8 * _bell(since_s + SWING_S, 0.08)).sum(axis=1)
        acc = G * np.column_stack((np.sin(pitch), 0 * pitch, np.cos(pitch)))
        acc[:, 2] += 15 * _bell(since_s - 0.02, 0.02).sum(axis=1)
        gyr = np.outer(np.gradient(pitch, time_s), (0, -1, 0))
        noise = random.normal(0, 0.01, (2, *acc.shape))
        sensors.append(Samples.imu(time_s, acc + 3 * noise[0], gyr + noise[1], sensor=f"{side}_foot"))
    return tuple(sensors)


def insoles(strikes, *, rate_hz=100, seed=0):
    """The load rolls from heel to toe in each stance. Before and after the walk the wearer stands."""
    random, time_s, sensors = np.random.default_rng(seed), _clock(strikes, rate_hz), []
    for index, side in enumerate(SIDES):
        own, force = strikes[index::2], np.zeros((len(time_s), 4))
        for landing_s, leaving_s in zip(own, own[1:] - SWING_S, strict=False):
            share = ((time_s - landing_s) / (leaving_s - landing_s))[:, None]
            first, last = np.array([0, 0.15, 0.36, 0.45]), np.array([0.6, 0.75, 0.95, 1])
            force += 250 * np.clip(np.minimum(share - first, last - share) / 0.08, 0, 1)
        force[(time_s < own[0] - SWING_S) | (time_s >= own[-1])] = 90
        sensors.append(
            Samples(time_s, np.abs(force + random.normal(0, 1, force.shape)), SOLE, f"{side}_foot")
        )
    return tuple(sensors)


def limb_angles_deg(time_s, *, stride_s=1.2, arm_s=1.2, moving_s=(2.0, 14.0), size=1.0):
    """How far forward each limb swings from hanging straight down."""
    vigour = size * np.clip(np.minimum(time_s - moving_s[0], moving_s[1] - time_s) / 0.3, 0, 1)
    angles = {}
    for index, side in enumerate(SIDES):
        leg, arm = (2 * np.pi * time_s / period_s + np.pi * index for period_s in (stride_s, arm_s))
        angles[f"{side}_thigh"] = vigour * 22 * np.sin(leg)
        angles[f"{side}_shank"] = angles[f"{side}_thigh"] - vigour * 15 * (1 + np.cos(leg + 0.5))
        angles[f"{side}_upper_arm"] = vigour * -20 * np.sin(arm)
        angles[f"{side}_forearm"] = 1.5 * angles[f"{side}_upper_arm"]
    return angles


def bvh(duration_s=17.0, *, unit=100.0, heading_deg=0.0, turn_deg=0.0, **motion):
    """The text of a file with y up and z forward. `unit` is how many of its lengths make a metre."""
    time_s = np.arange(round(30 * duration_s)) / 30
    angles, lines, still = limb_angles_deg(time_s, **motion), [], 0 * time_s
    columns = [still, still + unit, unit * time_s, heading_deg + turn_deg * np.clip((time_s - 7) / 2, 0, 1)]
    for side, x in zip(SIDES, (1, -1), strict=True):
        for names, limbs, at, lengths in (
            (("UpLeg", "Leg", "Foot"), ("thigh", "shank"), (0.1 * x, 0), (0.42, 0.42)),
            (("Arm", "ForeArm", "Hand"), ("upper_arm", "forearm"), (0.2 * x, 0.5), (0.32, 0.25)),
        ):
            for name, (a, b) in zip(names, (at, (0, -lengths[0]), (0, -lengths[1])), strict=True):
                lines += [f"JOINT {side.title()}{name}", "{", f"OFFSET {a * unit} {b * unit} 0"]
                lines.append("CHANNELS 1 Xrotation")
            lines += ["End Site", "{", "OFFSET 0 0 0", *"}}}}"]
            upper, lower = (angles[f"{side}_{limb}"] for limb in limbs)
            columns += [-upper, upper - lower, still]
    root = [
        "HIERARCHY",
        "ROOT Hips",
        "{",
        "OFFSET 0 0 0",
        "CHANNELS 4 Xposition Yposition Zposition Yrotation",
    ]
    frames = [" ".join(f"{value:.4f}" for value in row) for row in np.column_stack(columns)]
    motion_lines = ["MOTION", f"Frames: {len(frames)}", "Frame Time: 0.0333333", *frames, ""]
    return "\n".join([*root, *lines, "}", *motion_lines])


def orientations(duration_s=17.0, *, heading_deg=0.0, seed=0, **motion):
    """A sensor on each thigh and shank, each mounted at random, in a world with z up."""
    time_s, random = np.arange(round(50 * duration_s)) / 50, np.random.default_rng(seed)
    sensors = []
    for name, angle_deg in limb_angles_deg(time_s, **motion).items():
        if "arm" not in name:
            limb = Rotation.from_euler(
                "yz", np.column_stack((-angle_deg, 0 * time_s + heading_deg)), degrees=True
            )
            quaternions = np.roll((limb * Rotation.random(None, random)).as_quat(), 1, axis=1)
            sensors.append(
                Samples(time_s, quaternions * random.choice((-1, 1), (len(time_s), 1)), ORIENTATION, name)
            )
    return tuple(sensors)


def remounted(samples, seed):
    turned = samples.values.reshape(-1, 3) @ Rotation.random(None, seed).as_matrix()
    return replace(samples, values=turned.reshape(samples.values.shape))


def without(samples, start_s, end_s):
    return samples[(samples.time_s < start_s) | (samples.time_s >= end_s)]


def recorded(*sensors, **about):
    return Recording(sensors, **about)


def written(path, *sensors):
    write_plain_csv(path, [sensors])
    return path


def streamed(monitor, sensors, cuts_s=()):
    """Every event, as a dict, from pushing all the sensors up to each cut in turn."""
    edges_s, events = [-np.inf, *sorted(cuts_s), np.inf], []
    for start_s, end_s in pairwise(edges_s):
        events += monitor.push(*(samples.between(start_s, end_s) for samples in sensors))
    return [event.to_dict() for event in events + monitor.finish()]


def state_size(monitor):
    """The bytes of all that it holds, other than code."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj):
            return "code" if isinstance(obj, FunctionType) else None

    Pickler(held := io.BytesIO()).dump(monitor)
    return held.tell()


def command(*arguments):
    """Standard output of a command in this process, which saves importing torch again. Errors are raised."""
    result = CliRunner().invoke(latentwalk, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def command_json(*arguments):
    return [json.loads(line) for line in command(*arguments, "--json").splitlines()]


def _clock(strikes, rate_hz):
    return np.arange(round((strikes[-1] + 4) * rate_hz)) / rate_hz


def _bell(offset, width):
    return np.exp(-0.5 * (offset / width) ** 2)
