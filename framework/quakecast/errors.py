"""The errors and the one warning that quakecast addresses to its users."""


class QuakecastError(ValueError):
    """A mistake that the user can mend. The message names the cause and the cure."""


class QuakecastWarning(UserWarning):
    """A result that is usable but doubtful."""


class RunStopped(QuakecastError):
    """A fault of the cluster or the storage. The finished work is kept for the next run."""
