"""Results from the stores that earlier runs wrote."""

from quakecast.store.store import Store
from quakecast.workflows.fit_result import Fit, fit_from_tree
from quakecast.workflows.forecast_result import Forecast, forecast_from_store
from quakecast.workflows.run import PathLike


def open_store(path: PathLike) -> Fit | Forecast:
    """The result in a complete store. The plugins that made it must be installed."""
    store = Store(path)
    if store.open().attrs["kind"] == "forecast":
        return forecast_from_store(store)
    return open_fit(path)


def open_fit(fit: Fit | PathLike) -> Fit:
    """A fit, or the one in the store of a fit or of a forecast."""
    if isinstance(fit, Fit):
        return fit
    store = Store(fit)
    tree = store.open()
    with store.reading():
        return fit_from_tree(tree.children["fit"], store.path)
