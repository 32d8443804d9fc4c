"""A forecast model's rate of events, in the form in which a completeness model can use it."""

from dataclasses import dataclass

from quakecast.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Triggering:
    """The rate in the region: λ(t) = background + Σ productivity · h(t - time) over earlier events.

    The time kernel is a sum of exponentials, h(t) = Σ amplitudes · exp(-decays · t), so that λ
    at every event takes one pass. Time is in days.

    Attributes:
        productivity: Of each event of the setting's catalogue, without the factor 1 + ξ.
        alpha: Productivity grows as exp(alpha · magnitude).
    """

    background: float
    productivity: Floats
    amplitudes: Floats
    decays: Floats
    alpha: float
