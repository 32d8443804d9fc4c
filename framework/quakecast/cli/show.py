"""Each command's summary, laid out for a terminal."""

from collections.abc import Callable
from typing import Any

from quakecast.cli.terminal import line, number, percent, print_json, table

Summary = dict[str, Any]

DEMO_NOTICE = (
    "Simulated, not real: drawn from the published California parameters "
    "(Mizrahi, Nandan and Wiemer 2021, Table 1)."
)


def result(summary: Summary, layout: Callable[[Summary], None], as_json: bool) -> None:
    """Print a command's result, and say where it was kept."""
    if as_json:
        print_json(summary)
        return
    layout(summary)
    if summary.get("out"):
        line(f"\nSaved in {summary['out']}")


def catalog(summary: Summary) -> None:
    rows = [("Events", number(summary["events"])), ("Skipped", number(summary["skipped"]))]
    rows += [("", f"{count:,}: {why}") for why, count in summary["skipped_by_reason"].items()]
    if summary["start"]:
        rows.append(("Period", f"{summary['start']} to {summary['end']}"))
    for name in ("longitude", "latitude", "magnitude"):
        if summary[f"{name}_min"] is not None:
            rows.append((name.title(), f"{summary[f'{name}_min']:g} to {summary[f'{name}_max']:g}"))
    table(rows)


def _choices(fit: Summary) -> list[tuple[str, str]]:
    return [
        ("Region", f"{fit['region']} ({number(fit['area_km2'])} km²)"),
        ("Fitted", f"{fit['targets']:,} events, {fit['start']} to {fit['end']}"),
        ("History", f"{fit['sources'] - fit['targets']:,} more, from {fit['history_start']}"),
        (
            "Completeness",
            f"M {fit['mc']:g} in bins of {fit['bin_width']:g} ({fit['completeness']})",
        ),
        ("Magnitudes", f"{fit['magnitudes']}, up to M {fit['max_magnitude']:g}"),
        ("Model", fit["model"].replace(",", ", ")),
    ]


def fit(summary: Summary) -> None:
    table(_choices(summary))
    line()
    rows = [(name, f"{value:.3f}") for name, value in summary["parameters"].items()]
    rows.append(("branching ratio", f"{summary['branching_ratio']:.3f}"))
    if summary["undetected"]:
        rows.append(("undetected events", number(summary["undetected"])))
    rows.append(("converged", "yes" if summary["converged"] else "no"))
    table(rows, ("Parameter", "Value"), align="<>")
    for name, figures in summary["evaluations"].items():
        line()
        table([(key, number(value)) for key, value in figures.items()], (name, ""), align="<>")


def forecast(summary: Summary) -> None:
    table(_choices(summary["fit"]))
    _probabilities(summary)


def _probabilities(summary: Summary) -> None:
    trials = summary["simulations"]
    line(f"\nForecast for {summary['days']:g} days from {summary['start']}", "bold")
    line(f"{trials:,} simulations from {summary['triggers']:,} events, seed {summary['seed']}\n")
    rows = [
        (
            f"M ≥ {round(row['magnitude'], 3)}",
            percent(row["probability"], trials),
            f"{row['mean_count']:.3g}" if row["mean_count"] < 999 else number(row["mean_count"]),
            f"{row['lower_count']:,} to {row['upper_count']:,}",
        )
        for row in summary["magnitudes"]
    ]
    table(rows, ("Magnitude", "Probability", "Expected number", "95 % range"), align="<>>>")


def demo(summary: Summary) -> None:
    line(f"The catalogue: {summary['catalog']}\n", "bold")
    fit(summary["fit"])
    _probabilities(summary)


def plugins(summary: Summary) -> None:
    from quakecast.plugin.spec import format_value

    kind = None
    for plugin in summary["plugins"]:
        if plugin["kind"] != kind:
            line(f"{'' if kind is None else chr(10)}--{plugin['kind']}", "bold underline")
            kind = plugin["kind"]
        line(f"\n  {plugin['name']} ({plugin['package']} {plugin['version']})", "bold")
        line(f"  {plugin['summary']}")
        rows = [
            (
                option["name"]
                + "="
                + ("?" if option["required"] else format_value(option["default"])),
                option["description"],
            )
            for option in plugin["options"]
        ]
        if rows:
            table(rows, indent=4)
    for problem in summary["problems"]:
        line(f"\n{problem}", "red")
