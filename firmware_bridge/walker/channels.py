"""A walker's channels. Axes are the frame's own: x forward, y to the user's left, z up."""

from ...core.samples import ACC

#: What the user adds to each leg. The walker's own weight reads as zero, so a lifted leg reads below it.
LOADS = ("load_front_left_n", "load_front_right_n", "load_rear_left_n", "load_rear_right_n")
#: Forward is positive. With two wheels, their mean.
SPEED = "speed_mps"
#: From the difference between two wheels. Left is positive.
TURN_RATE = "turn_rate_radps"
#: What every walker of the paper's design sends. A gyroscope adds `GYR`, and a second wheel `TURN_RATE`.
WALKER = (*ACC, *LOADS, SPEED)
