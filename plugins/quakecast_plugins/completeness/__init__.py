"""The built-in completeness models."""

from quakecast.plugin import CompletenessModel, hookimpl


@hookimpl
def quakecast_completeness_models() -> list[type[CompletenessModel]]:
    from quakecast_plugins.completeness.constant import Constant
    from quakecast_plugins.completeness.maxc import MaximumCurvature

    return [Constant, MaximumCurvature]
