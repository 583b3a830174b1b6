"""The figures and pictures in docs/method-figures.md: python benchmarks/walker.py [SECTION...]"""

import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.samples import ACC
from latentwalk.device import Event, Monitor, Samples
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.firmware_bridge.simulation.walker import ENDINGS, demo_walk, simulate_walker
from latentwalk.firmware_bridge.walker.channels import SPEED, TURN_RATE
from latentwalk.firmware_bridge.walker.figures import derive, summarise
from latentwalk.report.walker_plot import plot_walker

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.walker import over_the_wire, received, sent

DATA = data()
IMAGES = Path(__file__).parents[1] / "docs/images"
UNSEEN_PEOPLE = range(5000, 5040)


def frame_falls() -> None:
    """walker_imu through the whole monitor, each file from a fresh state."""
    recordings = sorted(map(read_recording, (DATA / "walker_imu").glob("*/*.json")), key=lambda r: r.epoch_s)
    falls = [r for r in recordings if r.is_fall]
    others = [r for r in recordings if not r.is_fall]
    groups = {
        "earlier falls": falls[: len(falls) // 2],
        "later falls": falls[len(falls) // 2 :],
        "continuous runs": [r for r in others if r.sensor().duration_s > 3],
        "idle, step and motion windows": [r for r in others if r.sensor().duration_s <= 3],
    }
    rows = []
    for name, group in groups.items():
        sensors = [recording.sensor() for recording in group]
        whole, bare = list(map(replay, sensors)), [replay(samples.select(ACC)) for samples in sensors]
        tipped = [
            sum(bool(of_type(events, kind)) for events in own)
            for own, kind in ((whole, "walker_tipped"), (bare, "walker_tipped"), (whole, "fall"))
        ]
        rows.append([name, len(group), round(sum(samples.duration_s for samples in sensors)), *tipped])
    early = sum(bool(of_type(Monitor(placement="walker").push(r.sensor()), "walker_tipped")) for r in falls)
    print(f"{len(falls) - early} falls are not decided before their file ends.")
    up = groups["continuous runs"][0].sensor().columns(ACC)[:80].mean(axis=0)
    poses = [r.sensor().columns(ACC) for r in falls]
    # At 80 Hz: the last 0.4 s of each file whose impact comes 0.9 s or more before its end.
    rests = np.array(
        [acc[-32:].mean(axis=0) for acc in poses if np.linalg.norm(acc[:-72], axis=1).max() > 20]
    )
    tilts_deg = np.degrees(np.arccos(rests @ up / np.linalg.norm(rests, axis=1) / np.linalg.norm(up)))
    print(f"{len(rests)} show the frame coming to rest, at {tilts_deg.min():.0f} degrees or more.")
    print_table(["walker_imu", "files", "seconds", "tipped", "tipped, no gyroscope", "fall"], rows)


def rollator() -> None:
    """rollator_turns as read, and as encoder counts through the emulator and the driver."""
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    rows = []
    for name, (above, below) in zip(("LT", "RT"), figure.subplots(2, 2, sharex="col").T, strict=True):
        recording = read_recording(DATA / f"rollator_turns/{name}.mat")
        samples = recording.sensor()
        speed_mps, reference_mps, yaw_radps = samples.columns((SPEED, "reference_speed_mps", "gyr_z_radps")).T
        heard, reference_then_mps = over_the_wire(samples)
        heard_mps, heard_radps = heard.columns((SPEED, TURN_RATE)).T
        errors = (speed_mps - reference_mps, heard_mps - reference_then_mps)
        turns_rad = (heard_radps.sum() / heard.rate_hz, yaw_radps.sum() / samples.rate_hz)
        rmse = [f"{np.sqrt(np.mean(error**2)):.4f}" for error in errors]
        rows.append([recording.activity, *rmse, *(f"{turn:+.0f}" for turn in np.degrees(turns_rad))])
        above.plot(samples.time_s, reference_mps, "0.6", label="optical reference")
        above.plot(heard.time_s, heard_mps, linewidth=1, label="wheels, through the protocol")
        above.set(title=recording.activity, ylabel="speed (m/s)")
        below.plot(samples.time_s, yaw_radps, "0.6", label="recorded yaw rate")
        below.plot(heard.time_s, heard_radps, linewidth=1)
        below.set(xlabel="time (s)", ylabel="left turn (rad/s)")
    above.legend()
    below.legend()
    figure.savefig(IMAGES / "walker-rollator.png", dpi=90)
    print_table(
        ["rollator", "RMSE as read", "RMSE through the wire", "degrees, wheels", "degrees, yaw"], rows
    )


def forces() -> None:
    """walker4forces: each figure's range over the recordings."""
    paths = [path for path in sorted((DATA / "walker4forces").glob("*.csv")) if path.stem != "HS-II"]
    derived = {path.stem: derive(read_recording(path).sensor(), lifted_zero=True) for path in paths}
    summaries = [summarise(samples) for samples in derived.values()]
    rows = [
        [name, *(f"{value:.2f}" for value in np.percentile([s[name] for s in summaries], (0, 50, 100)))]
        for name in summaries[0]
    ]
    print_table([f"{len(paths)} recordings", "least", "median", "most"], rows)
    plot_walker(str(IMAGES / "walker-forces.png"), derived["OS-I"])


def mishaps() -> None:
    """Simulated people whom no shipped model has met: six minutes of ordinary use, and each mishap."""
    kinds = ("walker_tipped", "walker_runaway", "unusual_motion")
    rows = []
    for ending in ENDINGS:
        delays_s: dict[str, list[float]] = {kind: [] for kind in kinds}
        for person in UNSEEN_PEOPLE:
            samples = simulate_walker(30, person=person, ending=ending)
            start_s = samples.time_s[samples.labels == ""][0]
            events = [event for event in replay(samples) if event.time_s >= start_s]
            for kind in kinds:
                delays_s[kind] += [event.time_s - start_s for event in of_type(events, kind)[:1]]
        found = (f"{len(own)}, after {np.median(own):.1f} s" if own else "0" for own in delays_s.values())
        rows.append([f"{len(UNSEEN_PEOPLE)} of {ending}", *found])
    counts, during = Counter[str](), Counter[str]()
    for person in UNSEEN_PEOPLE:
        samples = simulate_walker(360, person=person)
        events = replay(samples)
        counts.update(event.type for event in events)
        during.update(str(samples.labels[round(e.time_s * 50)]) for e in of_type(events, "unusual_motion"))
    rows.append([f"{len(UNSEEN_PEOPLE) / 10:g} hours of use", *(counts[kind] for kind in kinds)])
    print_table(["simulated", *kinds], rows)
    print("unusual_motion began during", dict(during.most_common()))
    plot_walker(str(IMAGES / "walker-simulated.png"), derive(demo_walk()))


def before_falls() -> None:
    """`activity_before` on SisFall's first trials, at the waist, against what each fall's script says."""
    scripts = {"walking": (1, 2, 3, 4, 6, 7), "jogging": (5,), "seated": (8, 9, 13, 14, 15)}
    labels = ("still", "moving", "walking", "running", None)
    rows = []
    for script, codes in scripts.items():
        paths = [path for code in codes for path in sorted(DATA.glob(f"sisfall/*/F{code:02}_*_R01.txt"))]
        events = [
            e for p in paths for e in replay(read_recording(p).sensor(), "waist", ("falls", "activity"))
        ]
        found = Counter(event.details["activity_before"] for event in of_type(events, "fall"))
        rows.append([script, *(found[label] for label in labels)])
    print_table(["script", *map(str, labels)], rows)


def cost() -> None:
    """CPU time: for a sample in big chunks, and as a share of a core when a second comes at a time."""
    hour = simulate_walker(3600)
    rows = []
    for stage, placement in (("walker", "walker"), ("activity", "walker"), ("activity", "waist")):
        replay(hour[:100], placement, [stage])
        costs_s = []
        for samples, size in ((hour, 8192), (hour[:30_000], 50)):
            start_s = time.process_time()
            replay(samples, placement, [stage], size)
            costs_s.append((time.process_time() - start_s) / len(samples))
        rows.append([f"{stage} stage, {placement}", f"{1e6 * costs_s[0]:.2f}", f"{5000 * costs_s[1]:.3f}"])
    frames = sent(hour[:30_000])
    start_s = time.process_time()
    received(frames)
    rows.append(["driver, a frame at a time", "-", f"{(time.process_time() - start_s) / 6:.3f}"])
    print_table(["part", "microseconds a sample", "percent of a core, live"], rows)


def replay(
    samples: Samples, placement: str = "walker", stages: Sequence[str] | None = None, size: int = 8192
) -> list[Event]:
    monitor = Monitor(placement=placement, stages=stages)
    events = [event for at in range(0, len(samples), size) for event in monitor.push(samples[at : at + size])]
    return events + monitor.finish()


def of_type(events: Sequence[Event], kind: str) -> list[Event]:
    return [event for event in events if event.type == kind]


if __name__ == "__main__":
    run_sections(frame_falls, rollator, forces, mishaps, before_falls, cost)
