"""The built-in evaluators."""

from quakecast.plugin import Evaluator, hookimpl


@hookimpl
def quakecast_evaluators() -> list[type[Evaluator]]:
    return []
