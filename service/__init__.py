"""From the monitor's events to a carer who knows: the alarm, the store, the outputs and the live page."""
