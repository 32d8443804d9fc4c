"""The hooks through which quakecast finds this package's plugins."""

from quakecast import plugin
from quakecast_classics.reasenberg_jones import ReasenbergJones
from quakecast_classics.tapered import TaperedGutenbergRichter


@plugin.hookimpl
def quakecast_magnitude_models() -> list[type[plugin.MagnitudeModel]]:
    return [TaperedGutenbergRichter]


@plugin.hookimpl
def quakecast_forecast_models() -> list[type[plugin.ForecastModel]]:
    return [ReasenbergJones]
