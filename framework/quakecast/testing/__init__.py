"""For the authors of plugins: a package to start from, and checks that a contract is kept."""

from quakecast.testing.conformance import Conformance, Finding, assert_conforms, check_plugin
from quakecast.testing.scaffold import new_plugin

__all__ = ["Conformance", "Finding", "assert_conforms", "check_plugin", "new_plugin"]
