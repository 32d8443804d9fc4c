"""The built-in evaluators."""

from quakecast.plugin import Evaluator, hookimpl


@hookimpl
def quakecast_evaluators() -> list[type[Evaluator]]:
    from quakecast_plugins.evaluators.diagnostics.evaluator import Diagnostics
    from quakecast_plugins.evaluators.eqd import Eqd
    from quakecast_plugins.evaluators.intervals.evaluator import ConfidenceInterval

    return [ConfidenceInterval, Diagnostics, Eqd]
