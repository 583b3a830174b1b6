"""The station: one screen for many monitors, and their watchdog."""
