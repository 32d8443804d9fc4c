"""A finished fit, and its place in a store."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from quakecast import defaults
from quakecast.catalog.binning import edge_at_or_above, tidy
from quakecast.catalog.region import Region
from quakecast.catalog.times import Window, format_time, parse_time
from quakecast.compute.context import RunContext
from quakecast.compute.seeds import Seed
from quakecast.plugin.base import Plugin
from quakecast.plugin.completeness import Completeness, Observations
from quakecast.plugin.model import FittedModel
from quakecast.plugin.registry import installed
from quakecast.plugin.setting import Setting
from quakecast.plugin.spec import parse_spec
from quakecast.store.datasets import events_catalog, events_dataset
from quakecast.store.provenance import digest
from quakecast.workflows.figures import scalars
from quakecast.workflows.recipe import check_threshold, choose_completeness


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A forecast model fitted to a catalogue.

    Attributes:
        model: The fitted model. For ETAS it has each target's ``background_probability``.
        setting: The events, region, period, completeness and magnitude law.
        specs: The SPEC of the ``completeness``, the ``magnitudes`` and the ``model``.
        history_start: Events from here to the start of the period only trigger.
        evaluations: Each evaluator's dataset, by its name.
        warnings: What makes the result doubtful.
        out: The store, if one was written or read.
    """

    model: FittedModel
    setting: Setting
    specs: Mapping[str, str]
    history_start: np.datetime64
    evaluations: Mapping[str, xr.Dataset] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    out: Path | None = None

    @property
    def parameters(self) -> dict[str, float]:
        """Those of the model, of the magnitude law and of the completeness."""
        merged = {name: float(value) for name, value in self.model.parameters.items()}
        others = {"magnitudes": self.setting.magnitudes, "completeness": self.setting.completeness}
        for kind, result in others.items():
            for name, value in result.parameters.items():
                merged[f"{kind}_{name}" if name in merged else name] = float(value)
        return merged

    @property
    def branching_ratio(self) -> float:
        """The mean number of direct aftershocks of an event; from 1 up the model runs away."""
        return float(self.model.branching_ratio(self.setting))

    @property
    def converged(self) -> bool:
        """Whether the fit settled."""
        return bool(self.model.converged)

    @property
    def mc(self) -> float:
        """The centre of the lowest whole bin that the model describes."""
        width = self.setting.bin_width
        return float(tidy(edge_at_or_above(self.setting.threshold, width) + width / 2))

    def translated(self, mc: float) -> "Fit":
        """The same fit for another reference magnitude, taken to be complete.

        For ETAS these are equations 32 to 35 of Mizrahi et al. (2021).
        """
        plugin = choose_completeness(mc, None)
        old = self.setting
        observations = Observations(catalog=old.catalog, window=old.window, bin_width=old.bin_width)
        completeness = plugin.fit(observations, RunContext(Seed(defaults.SEED)))
        return with_completeness(self, completeness, plugin.spec)

    def summary(self) -> dict[str, Any]:
        """What ``quakecast fit --json`` prints."""
        setting = self.setting
        return {
            "parameters": self.parameters,
            "branching_ratio": self.branching_ratio,
            "converged": self.converged,
            "sources": len(setting.catalog),
            "targets": len(setting.targets),
            "undetected": float(setting.zeta[setting.first_target :].sum()),
            **self.specs,
            "mc": self.mc,
            "threshold": float(setting.threshold),
            "bin_width": setting.bin_width,
            "max_magnitude": setting.max_magnitude,
            "region": setting.region.name,
            "area_km2": setting.region.area,
            "history_start": format_time(self.history_start),
            "start": format_time(setting.window.start),
            "end": format_time(setting.window.end),
            "evaluations": {name: scalars(data) for name, data in self.evaluations.items()},
            "warnings": list(self.warnings),
            "out": None if self.out is None else str(self.out),
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        name = parse_spec(self.specs["model"])[0]
        return f"<Fit of {name} to {len(self.setting.targets):,} events: {values}>"


def with_completeness(fit: Fit, completeness: Completeness, spec: str) -> Fit:
    """`fit` with its parameters moved to the threshold of another completeness."""
    check_threshold(completeness.threshold)
    old, model, law = fit.setting, fit.model, fit.setting.magnitudes
    if shift := float(tidy(completeness.threshold - old.threshold)):
        law = law.translated(completeness.threshold)
        rarer = (old.magnitudes if shift > 0 else law).survival(
            np.array([max(old.threshold, completeness.threshold)])
        )[0]
        model = model.translated(shift, rarer if shift > 0 else 1 / rarer)
    catalog = old.catalog[completeness.usable(old.catalog, old.bin_width)]
    return replace(
        fit,
        model=model,
        setting=replace(old, catalog=catalog, completeness=completeness, magnitudes=law),
        specs={**fit.specs, "completeness": spec},
        evaluations={},
        out=None,
    )


def _results(fit: Fit) -> dict[str, xr.Dataset]:
    return {
        "completeness": fit.setting.completeness.to_dataset(),
        "magnitudes": fit.setting.magnitudes.to_dataset(),
        "model": fit.model.to_dataset(),
    }


def fit_groups(fit: Fit) -> dict[str, xr.Dataset]:
    """The groups of a store's ``fit`` part."""
    setting, summary = fit.setting, fit.summary()
    head = {key: value for key, value in summary.items() if key not in ("out", "evaluations")}
    events = events_dataset(setting.catalog).assign(
        is_target=("event", setting.window.contains(setting.catalog.time)),
        zeta=("event", setting.zeta, {"units": "1"}),
    )
    groups = {"": xr.Dataset(attrs=head | {"region_wkt": setting.region.wkt}), "events": events}
    evaluations = {f"evaluations/{name}": data for name, data in fit.evaluations.items()}
    return groups | _results(fit) | evaluations


def fit_from_tree(tree: xr.DataTree, out: Path, plugins: Mapping[str, Plugin] | None = None) -> Fit:
    """The inverse of `fit_groups`. Plugins that are not given are looked up by name."""
    head = tree.attrs
    specs = {kind: head[kind] for kind in ("completeness", "magnitudes", "model")}
    results: dict[str, Any] = {}
    for kind, spec in specs.items():
        plugin = (plugins or {}).get(kind) or installed().find(kind, parse_spec(spec)[0]).plugin
        results[kind] = plugin.result_type().from_dataset(tree[kind].to_dataset().load())
    evaluations = tree.children["evaluations"].children if "evaluations" in tree.children else {}
    return Fit(
        model=results["model"],
        setting=Setting(
            catalog=events_catalog(tree["events"].to_dataset()),
            region=Region.from_wkt(head["region_wkt"], head["region"]),
            window=Window(head["start"], head["end"]),
            bin_width=head["bin_width"],
            completeness=results["completeness"],
            magnitudes=results["magnitudes"],
            max_magnitude=head["max_magnitude"],
        ),
        specs=specs,
        history_start=parse_time(head["history_start"]),
        evaluations={name: node.to_dataset().load() for name, node in evaluations.items()},
        warnings=tuple(head["warnings"]),
        out=out,
    )


def fit_digest(fit: Fit) -> str:
    """A hash of all in a fit that a forecast depends on."""
    parts: list[str | bytes] = [fit.setting.region.wkt, repr(fit.setting.bin_width)]
    for dataset in _results(fit).values():
        parts.append(json.dumps(dataset.attrs, sort_keys=True))
        for name in sorted(map(str, dataset.variables)):
            values = dataset[name].values
            parts += [
                name,
                str(values.tolist()) if values.dtype.kind in "OUT" else values.tobytes(),
            ]
    return digest(*parts)
