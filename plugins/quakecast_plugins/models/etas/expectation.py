"""The E step: who triggered whom, summed into what the M step needs (equations 10 to 13)."""

from dataclasses import dataclass

import numpy as np

from quakecast.plugin import Floats, Setting
from quakecast_plugins.models.etas.parameters import LN_10, Parameters
from quakecast_plugins.numerics.pairs import find_pairs
from quakecast_plugins.numerics.triggering import Kernel, Moments, sum_pairs


@dataclass(frozen=True)
class Attribution:
    """The targets shared out between the background and their sources, under `parameters`.

    Attributes:
        intensity: Λ at each target, per day and km².
        background_probability: Equation 11, for each target.
        background_weight: That probability times 1 + ζ; its sum is n̂.
        offspring: l̂ of each source.
    """

    parameters: Parameters
    intensity: Floats
    background_probability: Floats
    background_weight: Floats
    offspring: Floats
    moments: Moments


def source_length(magnitude: Floats) -> Floats:
    """Subsurface rupture length in km, for all slip types (Wells and Coppersmith 1994)."""
    return np.asarray(10 ** (0.59 * magnitude - 2.44))


class Expectation:
    """The E step on one catalogue. Pairs more than `cutoff` source lengths apart are left out.

    With `refine`, each step first lets the completeness follow the parameters, so that `setting`
    changes as the iteration goes on.
    """

    def __init__(
        self, setting: Setting, cutoff: float | None, threads: int, *, refine: bool = False
    ) -> None:
        catalog = setting.catalog
        self.setting = setting
        self._refine = refine
        self._threads = threads
        self._excess = catalog.magnitude - setting.threshold
        self._pairs = find_pairs(
            setting.window.elapsed(catalog.time),
            catalog.longitude,
            catalog.latitude,
            first_target=setting.first_target,
            reach=None if cutoff is None else cutoff * source_length(catalog.magnitude),
            threads=threads,
        )

    def __call__(self, parameters: Parameters, relative_background: Floats) -> Attribution:
        """`relative_background` is the background at each target over its mean in the region."""
        if self._refine:
            self.setting = self.setting.refined(parameters.triggering(self.setting))
        weight = 1 + self.setting.zeta[self.setting.first_target :]
        sources = np.array(
            [
                LN_10 * parameters.log10_k0 + parameters.a * self._excess,
                parameters.spread(self._excess),
                self._excess,
                1 + self.setting.xi(parameters.alpha),
            ],
            dtype=np.float32,
        )
        background = 10**parameters.log10_mu * relative_background
        kernel = Kernel(sources, *parameters.omori, parameters.rho)
        intensity, offspring, moments = sum_pairs(
            self._pairs, kernel, background, weight, self._threads
        )
        probability = background / intensity
        return Attribution(
            parameters, intensity, probability, probability * weight, offspring, moments
        )
