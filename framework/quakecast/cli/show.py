"""Each command's summary, laid out for a terminal."""

from collections.abc import Callable
from itertools import takewhile
from typing import Any

from quakecast.cli.terminal import line, number, percent, print_json, table, wide_table

Summary = dict[str, Any]

_MOST_WINDOWS = 15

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


def _spec(spec: str) -> str:
    return spec.replace(",", ", ")


def _figures(title: str, figures: Summary) -> None:
    """Single figures in one table, and each list of records in a table of its own."""
    single = {k: value for k, value in figures.items() if not isinstance(value, list | dict)}
    labelled = [{"": k} | value for k, value in figures.items() if isinstance(value, dict)]
    lists = {k: value for k, value in figures.items() if isinstance(value, list)} | {"": labelled}
    if single:
        line()
        cells = [(key, number(value)) for key, value in single.items()]
        table(cells, (title, "") if title else (), align="<>")
    for key, records in lists.items():
        if records:
            rows = [record if isinstance(record, dict) else {key: record} for record in records]
            body = [[number(value) for value in row.values()] for row in rows]
            texts = takewhile(lambda value: isinstance(value, str), list(rows[0].values())[1:])
            wide_table(body, list(rows[0]), 1 + len(list(texts)))


def _evaluations(summary: Summary) -> None:
    for name, figures in summary["evaluations"].items():
        line(f"\n{name}", "bold")
        # Tables of every pair of models are for the store and for --json.
        _figures("", {key: value for key, value in figures.items() if "against" not in key})


def _sample_choices(summary: Summary) -> list[tuple[str, str]]:
    period = f", {summary['start']} to {summary['end']}" if summary["start"] else ""
    place = f" in {summary['region']}" if summary["region"] else ""
    if summary["mc"] is None:
        level = f"varies; magnitudes count from {summary['m_ref']:g}"
    else:
        level = f"mc {summary['mc']:g}, threshold {summary['threshold']:g}"
    rows = [
        ("Events", f"{summary['events']:,}{place}{period}"),
        ("Bin width", f"{summary['bin_width']:g}"),
        ("Completeness", f"{level} ({_spec(summary['completeness'])})"),
    ]
    return rows + [(k.title(), _spec(summary[k])) for k in ("magnitudes", "model") if k in summary]


def completeness(summary: Summary) -> None:
    table([*_sample_choices(summary), ("Usable", f"{summary['usable']:,} events")])
    _figures("Parameter", summary["parameters"] | summary["details"])


def magnitudes(summary: Summary) -> None:
    table([*_sample_choices(summary), ("Exceedances", number(summary["exceedances"]))])
    _figures("Parameter", summary["parameters"] | summary["details"])
    _evaluations(summary)


def hazard(summary: Summary) -> None:
    magnitudes(summary)
    windows = summary.get("windows", [])
    line(f"\nThe chance within {summary['days']:g} days, and the mean return period", "bold")
    rows = [(f"M ≥ {row['magnitude']:g}", *_hazard_cells(row)) for row in summary["curve"]]
    if windows:
        shown = windows if len(windows) <= _MOST_WINDOWS else windows[-_MOST_WINDOWS:]
        line(f"The last {len(shown)} of {len(windows):,} windows, for M ≥ {summary['magnitude']:g}")
        rows = [(window["end"][:16].replace("T", " "), *_hazard_cells(window)) for window in shown]
    header = ("Window's end" if windows else "Magnitude", "Probability", "interval")
    table(rows, (*header, "Days", "interval"), align="<>>>>")


def _hazard_cells(row: Summary) -> list[str]:
    cells = []
    for name, text in (("probability", _chance), ("return_period_days", _days)):
        figure = row[name]
        bounds = [text(figure[side]) for side in ("lower", "upper") if figure[side] is not None]
        cells += [text(figure["estimate"]), " to ".join(bounds)]
    return cells


def _chance(probability: float) -> str:
    return f"{100 * probability:.3g} %"


def _days(days: float) -> str:
    return number(float(f"{days:.3g}"))


def _choices(fit: Summary) -> list[tuple[str, str]]:
    return [
        ("Region", f"{fit['region']} ({number(fit['area_km2'])} km²)"),
        ("Fitted", f"{fit['targets']:,} events, {fit['start']} to {fit['end']}"),
        ("History", f"{fit['sources'] - fit['targets']:,} more, from {fit['history_start']}"),
        (
            "Completeness",
            f"from M {fit['mc']:g} in bins of {fit['bin_width']:g} ({_spec(fit['completeness'])})",
        ),
        ("Magnitudes", f"{fit['magnitudes']}, up to M {fit['max_magnitude']:g}"),
        ("Model", _spec(fit["model"])),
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
    _figures("Completeness", summary["details"])
    _evaluations(summary)


def forecast(summary: Summary) -> None:
    table(_choices(summary["fit"]))
    _figures("Completeness", summary["fit"]["details"])
    _probabilities(summary)


def _probabilities(summary: Summary) -> None:
    trials = summary["simulations"]
    line(f"\nForecast for {summary['days']:g} days from {summary['start']}", "bold")
    basis = f"{summary['triggers']:,} events"
    if draws := summary["parameter_draws"]:
        basis += f" and {draws:,} draws of the parameters"
    line(f"{trials:,} simulations from {basis}, seed {summary['seed']}\n")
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
    line("\nThe forecast against what the simulated catalogue then did", "bold")
    _evaluations(summary)


def evaluation(summary: Summary) -> None:
    rows = [
        ("Period", f"{summary['start']} to {summary['end']}"),
        ("Region", f"{summary['region']}, in cells of {summary['cell_size']:g} degrees"),
        ("Magnitudes", f"from {summary['mc']:g}"),
    ]
    table(rows)
    _evaluations(summary)


def campaign(summary: Summary) -> None:
    made = summary["computed"]
    rows = [
        ("Models", ", ".join(summary["models"])),
        ("Windows", f"{summary['windows']:,}, {summary['start']} to {summary['end']}"),
        ("Simulations", f"{summary['simulations']:,} for each forecast"),
        ("Computed now", f"{made['fits']:,} fits and {made['forecasts']:,} forecasts"),
        ("Failed", f"{len(summary['failures']):,} forecasts"),
    ]
    table(rows)
    _evaluations(summary)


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
