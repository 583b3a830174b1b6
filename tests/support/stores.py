"""Made-up weeks in a monitor's store. The incidents come from simulated signals, through the real monitor."""

import json
from datetime import UTC, datetime
from itertools import count

import numpy as np

from latentwalk.device import Monitor, Samples
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.firmware_bridge.walker.channels import LOADS
from latentwalk.service.clock import Clock
from latentwalk.service.store.database import Retention, Store

HOUR_S, DAY_S = 3600.0, 86_400.0
#: Monday, 00:00 UTC.
FIRST_DAY_S = datetime(2026, 3, 2, tzinfo=UTC).timestamp()


class Scribe:
    """One run of a monitor. Times count from `FIRST_DAY_S`, and `time_s` from the run's start."""

    _ids = count()

    def __init__(self, folder, start_s=0.0, name="Room 12"):
        self.store = Store(folder, Clock(lambda: 0.0, lambda: FIRST_DAY_S, "boot"), Retention())
        self.store.load()
        self._start_s, self._name = start_s, name

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.commit()
        self.store.close()

    def commit(self):
        self.store.commit({}, {})
        assert self.store.trouble is None

    def span(self, start_s, end_s, reason="", sensor=""):
        self.store.add_span(sensor, FIRST_DAY_S + start_s, FIRST_DAY_S + end_s, not reason, reason)

    def event(self, kind, at_s, **details):
        """Details that are times are given like `at_s`."""
        for key in {"since_s", "start_s", "end_s", "impact_time_s", "fall_time_s"} & details.keys():
            details[key] -= self._start_s
        message = {"type": kind, "time_s": at_s - self._start_s, **details}
        at = datetime.fromtimestamp(FIRST_DAY_S + at_s, UTC).isoformat()
        message |= {"id": f"event-{next(self._ids)}", "at": at, "monitor": self._name}
        self.store.add_event(json.loads(json.dumps(message)), FIRST_DAY_S + at_s)
        return message["id"]

    def activity(self, label, at_s, sensor=""):
        self.event("activity", at_s + 1, label=label, since_s=at_s, sensor=sensor)

    def bout(self, start_s, length_s, cadence_spm=100.0, **details):
        steps = round(length_s * cadence_spm / 60)
        details |= {
            "start_s": start_s,
            "end_s": start_s + length_s,
            "steps": steps,
            "cadence_spm": cadence_spm,
        }
        self.event("walking_bout", start_s + length_s + 3, **details)

    def load(self, at_s, mean_n, sensor="walker"):
        mean = dict(zip(LOADS, map(float, mean_n), strict=True))
        self.store.add_loading(FIRST_DAY_S + at_s, sensor, 60.0, mean, {c: 2 * n for c, n in mean.items()})

    def simulated(self, samples, at_s, placement="waist", **settings):
        """The samples' fall, with its signal and trace, landing at `at_s`. Gives its id."""
        traces = []
        monitor = Monitor(placement=placement, on_trace=traces.append, **settings)
        fall = next(event for event in monitor.push(samples) + monitor.finish() if event.type == "fall")
        shift_s = at_s - fall.details["impact_time_s"]
        details = {**fall.details, "impact_time_s": at_s, "sensor": fall.sensor}
        fall_id = self.event("fall", fall.time_s + shift_s, **details)
        for kind, own in (("signal", samples), ("trace", Samples.join(traces))):
            moved = Samples(own.time_s + shift_s - self._start_s, own.values, own.channels, own.sensor)
            self.store.add_clip(
                fall_id, kind, moved.between(at_s - self._start_s - 20, at_s - self._start_s + 10)
            )
        self.fell_s = fall.time_s + shift_s
        return fall_id


def declining_weeks(folder, days=14):
    """Someone who walks less, slower and less steadily, and falls three days before the end."""
    rng = np.random.default_rng(0)
    with Scribe(folder) as scribe:
        for day in range(days):
            start_s, decline = day * DAY_S, (day / days) ** 2
            if day % 14 == 4:
                scribe.span(start_s, start_s + 5 * HOUR_S)
                scribe.span(start_s + 5 * HOUR_S, start_s + DAY_S, "silent")
                continue
            bath_s = start_s + rng.uniform(19, 21) * HOUR_S
            scribe.span(start_s, bath_s)
            scribe.span(bath_s, bath_s + HOUR_S, "not_worn")
            scribe.span(bath_s + HOUR_S, start_s + DAY_S)
            scribe.activity("still", start_s)
            at_s, falls = start_s + rng.uniform(6.5, 8) * HOUR_S, day == days - 3
            while at_s < bath_s - 1800:
                length_s = min(rng.lognormal(3.3 - 0.3 * decline, 1.0) + 4, 900)
                falling = falls and at_s > start_s + 15 * HOUR_S
                at_s = _walk(scribe, rng, at_s, 48 if falling else length_s, decline)
                if falling:
                    at_s, falls = _fall(scribe, at_s), False
                elif rng.random() < 0.25 * decline / days:
                    scribe.event("near_fall", at_s + 2, impact_time_s=at_s, impact_g=rng.uniform(2, 3))
                scribe.activity("moving", at_s)
                at_s += rng.uniform(10, 200)
                scribe.activity("still", at_s)
                at_s += rng.exponential(450 + 250 * decline) + 5
            scribe.commit()


def _walk(scribe, rng, at_s, length_s, decline):
    unsteadiness = float(np.clip(rng.normal(0.16 + 0.22 * decline, 0.09), 0, 1))
    scribe.activity("walking", at_s)
    if unsteadiness > 0.5:
        scribe.event("unsteady_walking", at_s + 4, start_s=at_s)
    variability = abs(rng.normal(3 + 2 * decline, 0.9))
    cadence_spm = round(rng.normal(103 - 11 * decline, 5), 1)
    speed_mps = round((cadence_spm / 103) ** 2 * 0.9, 3)
    figures = {"speed_mps": speed_mps, "distance_m": speed_mps * length_s, "height_m": 1.62}
    latent = {"model": "made-up", "centre": [0.3 * decline, 0.0], "spread": [1 - 0.3 * decline, 0.8]}
    figures |= {"unsteadiness": unsteadiness, "stride_time_cv_percent": variability, "latent": latent}
    scribe.bout(at_s, length_s, cadence_spm, **figures)
    return at_s + length_s


def _fall(scribe, at_s):
    scribe.activity("moving", at_s - 1)
    fall_id = scribe.simulated(simulated_fall(), at_s)
    scribe.activity("still", at_s + 2)
    for kind, after_s in (("countdown", 2), ("raised", 32), ("escalated", 62), ("acknowledged", 95)):
        scribe.event(f"alarm_{kind}", at_s + after_s, alarm_id=fall_id, cause="fall")
    scribe.event("recovery", at_s + 410, fall_time_s=scribe.fell_s)
    scribe.event("alarm_resolved", at_s + 540, alarm_id=fall_id, cause="fall", verdict="real")
    scribe.store.add_verdict(fall_id, "real")
    return at_s + 400
