"""Every `reason` of a sensor fault, in the words that the carer, the page and the report all use."""

NO_FALL_MODEL = "no_fall_model"
REASONS = {
    "silent": "out of reach or switched off",
    "frozen": "its readings are stuck",
    "saturated": "its readings are at the end of its range",
    "wrong_rate": "it sends at the wrong rate",
    "wrong_units": "it sends the wrong units",
    "not_worn": "not worn, or its wearer is not moving",
    "battery_low": "its battery is low",
    "uncalibrated": "its scales are unknown",
    "missing": "the walking model has had nothing from it",
    NO_FALL_MODEL: "no fall model fits it, so falls are not detected",
    "monitor_failed": "the monitor has stopped",
    # Only a status has this one: before the first sample, and in a silence not yet called a fault.
    "no_data": "no data",
}
#: A sensor with only these faults still gives sound samples.
HARMLESS = ("battery_low", NO_FALL_MODEL)


def in_words(reason: str) -> str:
    """A driver may have reasons of its own."""
    return REASONS.get(reason) or reason.replace("_", " ")
