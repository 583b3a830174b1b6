"""From a source's URL to timed samples: links, the hub that polls them, clocks and raw captures."""
