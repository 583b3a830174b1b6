"""The one exception that a user's mistake raises."""


class LatentwalkError(Exception):
    """Bad input or set-up. The message names the cause and the cure, and is shown without a traceback."""


def refuse_newer(what: str, version: object, newest: int) -> None:
    """`what` begins the sentence, as in "The risk part has"."""
    if isinstance(version, int | float) and version > newest:
        raise LatentwalkError(
            f"{what} version {version}, and this release reads up to version {newest}. Upgrade latentwalk."
        )
