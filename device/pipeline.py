"""The path of a sample: which stages see it, and which combiners then see their events."""

from collections.abc import Callable

from . import activity, falls, gait, health, segmentation, walker, walking
from .stage import Combiner, StageBuilder

#: These see each sample as it arrives.
URGENT_STAGES: dict[str, StageBuilder] = {
    "health": health.build,
    "walking": walking.build,
    "falls": falls.build,
}

#: These see samples in batches, which costs far less. Their events are the same, and up to a second late.
BATCHED_STAGES: dict[str, StageBuilder] = {
    "gait": gait.build,
    "segmentation": segmentation.build,
    "activity": activity.build,
    "walker": walker.build,
}

#: A sensor that none of these watches cannot show a fall.
FALL_STAGES = ("falls", "walker")

#: In order. One with a stage's name beside it runs only once a sensor has that stage.
COMBINERS: tuple[tuple[Callable[[], Combiner], str], ...] = (
    (walking.OneEpisode, ""),
    (falls.Fusion, ""),
    (walker.Corroboration, "walker"),
    (activity.ActivityBefore, ""),
    (falls.OneReviewEach, ""),
)
