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

COMBINERS: tuple[Callable[[], Combiner], ...] = (
    walking.OneEpisode,
    falls.Fusion,
    walker.Corroboration,
    falls.OneReviewEach,
)
