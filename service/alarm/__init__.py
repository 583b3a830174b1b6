"""What to tell whom, and when. Nothing here reads a clock or does input or output."""
