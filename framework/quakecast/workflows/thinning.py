"""A complete catalogue made incomplete, for synthetic tests."""

from dataclasses import replace

import numpy as np

from quakecast import defaults
from quakecast.arrays import Floats
from quakecast.catalog.binning import reaches
from quakecast.catalog.catalog import Catalog
from quakecast.errors import QuakecastError
from quakecast.plugin.completeness import Completeness, CompletenessModel, ThresholdCompleteness
from quakecast.plugin.magnitudes import MagnitudeDistribution
from quakecast.plugin.registry import resolve
from quakecast.workflows.checks import checked
from quakecast.workflows.fit_result import Fit
from quakecast.workflows.joint import no_triggering
from quakecast.workflows.opening import open_fit
from quakecast.workflows.reading import CatalogLike, load_for_use
from quakecast.workflows.run import PathLike, running
from quakecast.workflows.selection import observe


def make_incomplete(
    catalog: CatalogLike,
    completeness: str | CompletenessModel,
    *,
    fit: Fit | PathLike | None = None,
    bin_width: float | None = None,
    seed: int = defaults.SEED,
) -> Catalog:
    """The events of a complete catalogue that a network with this completeness would detect.

    Args:
        catalog: The complete catalogue: a file, a DataFrame or a Catalog.
        completeness: A SPEC or a plugin, with its parameters given.
        fit: The model that the catalogue follows, or its store. A completeness that depends on
            the rate of events needs it. Its magnitude law places each magnitude within its bin;
            without it they are spread evenly.
        bin_width: To which the magnitudes are rounded. By default the fit's, or 0.1.
        seed: The same seed detects the same events.
    """
    plugin = resolve(CompletenessModel, completeness)
    fit = None if fit is None else open_fit(fit)
    if bin_width is None:
        bin_width = fit.setting.bin_width if fit else defaults.BIN_WIDTH
    with running(seed=seed) as run:
        catalog = load_for_use(catalog, {}, run.context.warn)
        observations = observe(
            catalog, region=None, history_start=None, start=None, end=None, bin_width=bin_width
        )
        events = observations.catalog
        network = checked(plugin, plugin.fit(observations, run.context))
        if plugin.uses_triggering:
            network = _at_true_rate(network, plugin, events, fit)
        if isinstance(network, ThresholdCompleteness):
            return catalog[network.usable(events, bin_width)]
        rng = run.context.child("detect").rng
        law = fit.setting.magnitudes if fit else None
        exact = np.maximum(_within_bins(events.magnitude, bin_width, law, rng), network.threshold)
        detected = rng.random(len(events)) < network.detection(exact, events)
        return catalog[detected & reaches(events.magnitude, network.threshold, bin_width)]


def _at_true_rate(
    network: Completeness, plugin: CompletenessModel, events: Catalog, fit: Fit | None
) -> Completeness:
    """Equation 16 of Mizrahi et al. (2021): the rate that the complete catalogue gives."""
    if fit is None:
        raise QuakecastError(
            f"{plugin.name} follows the rate of events, so it needs the model that the catalogue "
            "follows: give fit=."
        )
    if not np.isclose(network.threshold, fit.setting.threshold):
        raise QuakecastError(
            f"{plugin.name} must have the fit's reference magnitude, {fit.mc:g}. Give it that, or "
            "use fit.translated(mc)."
        )
    modelled = events[reaches(events.magnitude, network.threshold, fit.setting.bin_width)]
    setting = replace(fit.setting, catalog=modelled, completeness=network)
    if (triggering := fit.model.triggering(setting)) is None:
        raise no_triggering(plugin.name, fit.specs["model"])
    return network.continued(setting, triggering, complete=True)


def _within_bins(
    centres: Floats, bin_width: float, law: MagnitudeDistribution | None, rng: np.random.Generator
) -> Floats:
    """Continuous magnitudes that round to `centres`."""
    low, high, share = centres - bin_width / 2, centres + bin_width / 2, rng.random(centres.size)
    if law is None or bin_width == 0:
        return low + bin_width * share
    above_low, above_high = (law.survival(np.maximum(edge, law.threshold)) for edge in (low, high))
    return np.clip(law.quantile(1 - above_low + share * (above_low - above_high)), low, high)
