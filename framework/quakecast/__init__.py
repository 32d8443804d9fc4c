"""Fast, reproducible earthquake forecasting.

Each command of the command line is one function here. Plugin authors use `quakecast.plugin` and
`quakecast.testing`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.version import __version__

if TYPE_CHECKING:
    from quakecast.catalog.catalog import Catalog
    from quakecast.catalog.region import Region
    from quakecast.report import figures
    from quakecast.report.demo import Demo, demo
    from quakecast.report.page import write_report
    from quakecast.workflows.campaign.command import run
    from quakecast.workflows.campaign.result import Campaign
    from quakecast.workflows.evaluate import evaluate
    from quakecast.workflows.evaluation_result import Evaluation
    from quakecast.workflows.exporting import export
    from quakecast.workflows.fetching import fetch
    from quakecast.workflows.fit import fit
    from quakecast.workflows.fit_result import Fit
    from quakecast.workflows.forecast import forecast
    from quakecast.workflows.forecast_result import Forecast
    from quakecast.workflows.hazard import hazard
    from quakecast.workflows.hazard_result import Hazard
    from quakecast.workflows.listing import plugins
    from quakecast.workflows.opening import open_store
    from quakecast.workflows.reading import read_catalog
    from quakecast.workflows.sample_result import CompletenessFit, MagnitudeFit
    from quakecast.workflows.samples import completeness, magnitudes
    from quakecast.workflows.synthetic import assume, simulate
    from quakecast.workflows.thinning import make_incomplete

__all__ = [
    "Campaign",
    "Catalog",
    "CompletenessFit",
    "Demo",
    "Evaluation",
    "Fit",
    "Forecast",
    "Hazard",
    "MagnitudeFit",
    "QuakecastError",
    "QuakecastWarning",
    "Region",
    "__version__",
    "assume",
    "completeness",
    "demo",
    "evaluate",
    "export",
    "fetch",
    "figures",
    "fit",
    "forecast",
    "hazard",
    "magnitudes",
    "make_incomplete",
    "open_store",
    "plugins",
    "read_catalog",
    "run",
    "simulate",
    "write_report",
]

# Names are imported on first use, so that `quakecast --help` loads no scientific library.
_HOMES = {
    "Campaign": "workflows.campaign.result",
    "Catalog": "catalog.catalog",
    "CompletenessFit": "workflows.sample_result",
    "Demo": "report.demo",
    "Evaluation": "workflows.evaluation_result",
    "Fit": "workflows.fit_result",
    "Forecast": "workflows.forecast_result",
    "Hazard": "workflows.hazard_result",
    "MagnitudeFit": "workflows.sample_result",
    "Region": "catalog.region",
    "assume": "workflows.synthetic",
    "completeness": "workflows.samples",
    "demo": "report.demo",
    "evaluate": "workflows.evaluate",
    "export": "workflows.exporting",
    "fetch": "workflows.fetching",
    "fit": "workflows.fit",
    "forecast": "workflows.forecast",
    "hazard": "workflows.hazard",
    "magnitudes": "workflows.samples",
    "make_incomplete": "workflows.thinning",
    "open_store": "workflows.opening",
    "plugins": "workflows.listing",
    "read_catalog": "workflows.reading",
    "run": "workflows.campaign.command",
    "simulate": "workflows.synthetic",
    "write_report": "report.page",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "figures":
            return import_module("quakecast.report.figures")
        if name not in _HOMES:
            raise AttributeError(f"module 'quakecast' has no attribute {name!r}")
        return getattr(import_module(f"quakecast.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
