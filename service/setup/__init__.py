"""From a sensor in the hand to a running monitor: what `latentwalk setup` checks, writes and starts."""
