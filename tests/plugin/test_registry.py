import pytest

import quakecast
from quakecast import QuakecastError, QuakecastWarning
from quakecast.plugin import ForecastModel
from quakecast.plugin.registry import resolve

OFFER = """
from quakecast.plugin import ForecastModel, hookimpl
from third_party_plugins import EchoModel, Echoes, RampModel

class Mine({base}):
    {body}

@hookimpl
def {hook}():
    return [Mine]
"""


def offer(body='name = "mine"', base="EchoModel", hook="quakecast_forecast_models"):
    return OFFER.format(base=base, body=body, hook=hook)


def test_an_installed_plugin_is_listed_with_its_options(third_party):
    listing = quakecast.plugins()
    theirs = {p["name"]: p for p in listing["plugins"] if p["package"] == "third-party"}
    assert list(theirs) == ["weibull", "ramp", "echo", "halving"]
    assert theirs["ramp"]["options"] == [
        {"name": "width", "required": False, "default": 0.4, "description": "In magnitude units."}
    ]
    assert listing["problems"] == []


def test_a_clash_names_both_packages_and_spares_other_names(install):
    install("rival", offer('name = "etas"'))
    with pytest.raises(QuakecastError, match=r"quakecast and rival.*'etas'") as caught:
        resolve(ForecastModel, "etas")
    assert quakecast.plugins()["problems"] == [str(caught.value)]
    assert resolve(ForecastModel, "poisson").name == "poisson"


def test_two_kinds_may_share_a_name(install):
    install("namesake", offer('name = "exponential"'))
    assert type(resolve(ForecastModel, "exponential")).__name__ == "Mine"
    assert quakecast.plugins()["problems"] == []


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import a_library_that_is_absent", "a_library_that_is_absent"),
        ("def (", "SyntaxError"),
        ("raise SystemExit('no licence')", "no licence"),
        (offer(hook="quakecast_forecast_model"), "unknown hook"),
        (offer(base="RampModel"), "not a subclass of ForecastModel"),
        (offer('name = "My Model"'), "needs a name"),
        (offer(base="ForecastModel"), "lacks the method fit"),
        (offer("def fit(self, setting, context): pass"), "must be annotated"),
    ],
    ids=lambda value: "source" if "\n" in value else value,
)
def test_a_broken_package_is_reported_and_the_rest_work(install, small_catalog, source, cause):
    install("broken", source)
    install("sound", offer('name = "sound"'))
    (problem,) = quakecast.plugins()["problems"]
    assert "package broken" in problem
    assert cause in problem
    with pytest.warns(QuakecastWarning, match="package broken"):
        assert "rate" in quakecast.fit(small_catalog, mc=3.1, model="sound").parameters
    with pytest.raises(QuakecastError, match=r"no model plugin called 'mine'.*package broken"):
        resolve(ForecastModel, "mine")
