"""Stream your own sensor through the monitor.

    python examples/own_sensor.py

Put your sensor's code in `readings`. As it stands, it plays a simulated walk and fall.
"""

from collections.abc import Iterator, Sequence

from latentwalk.device import Event, Monitor, Samples
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall


def readings() -> Iterator[tuple[float, Sequence[float], Sequence[float]]]:
    """The time in seconds, acceleration in m/s² with gravity, and rotation in rad/s. Any mounting will do."""
    story = simulated_fall()
    for time_s, row in zip(story.time_s.tolist(), story.values.tolist(), strict=True):
        yield time_s, row[:3], row[3:]


def act_on(event: Event) -> None:
    if event.type == "fall":
        print(f"{event.time_s:.1f} s: a fall, with an impact of {event.details['impact_g']} g")
    elif event.type == "fall_review":
        print(f"{event.time_s:.1f} s: after the fall, the wearer is {event.details['outcome']}")
    elif event.type == "sensor_fault":
        print(f"{event.time_s:.1f} s: {event.details['message']}")


monitor = Monitor(placement="waist")
for time_s, acc_mps2, gyr_radps in readings():
    for event in monitor.push(Samples.imu(time_s, acc_mps2, gyr_radps)):
        act_on(event)

# A monitor has no clock, so it cannot notice that samples have stopped. Call `interrupt` when your sensor
# goes silent, and `finish` at the end: a fall just before the silence gets its verdict then.
for event in monitor.finish():
    act_on(event)
