"""The one error and the one warning that quakecast addresses to its users."""


class QuakecastError(ValueError):
    """A mistake that the user can mend. The message names the cause and the cure."""


class QuakecastWarning(UserWarning):
    """A result that is usable but doubtful."""
