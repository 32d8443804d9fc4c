"""The program that floatCSEP runs for each window: input/ to one file in forecasts/."""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import quakecast

# The keys of args.txt that are keywords of `quakecast.forecast`, and their types.
KEYWORDS = {
    **dict.fromkeys(["region", "history_start", "start"], str),
    **dict.fromkeys(["completeness", "magnitudes", "model"], str),
    **dict.fromkeys(["mc", "bin_width", "max_magnitude"], float),
    **dict.fromkeys(["simulations", "max_events", "seed"], int),
}
NEEDED = ("start_date", "end_date", "prefix", "region")


def read_arguments(file: Path) -> dict[str, Any]:
    """The lines ``key = value``."""
    lines = (line.partition("=") for line in file.read_text(encoding="utf-8").splitlines())
    given = {key.strip(): value.strip() for key, _, value in lines if key.strip()[:1] not in "#"}
    # That one is floatCSEP's own.
    given.pop("force", None)
    if missing := [key for key in NEEDED if key not in given]:
        raise ValueError(f"{file} lacks {missing[0]}; put it in the model's func_kwargs.")
    if unknown := sorted(given.keys() - {*KEYWORDS, *NEEDED}):
        raise ValueError(f"{file} has {unknown[0]}, which is none of {', '.join(KEYWORDS)}.")
    return {key: KEYWORDS.get(key, str)(value) for key, value in given.items()}


def write_forecast(file: Path, folder: Path) -> None:
    """Fit the catalogue beside the arguments' `file`, and forecast their window."""
    options = read_arguments(file)
    start, end = (datetime.fromisoformat(options.pop(key)) for key in ("start_date", "end_date"))
    out = folder / f"{options.pop('prefix')}_{start:%Y-%m-%d}_{end:%Y-%m-%d}.csv"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        forecast = quakecast.forecast(
            file.with_name("catalog.csv"),
            at=start,
            days=(end - start) / timedelta(days=1),
            out=Path(scratch, "forecast.zarr"),
            **options,
        )
        quakecast.export(forecast, format="csep-catalog", out=out, overwrite=True)


def main() -> None:
    """floatCSEP does not change directory. Its older versions name the arguments' file."""
    home = Path(__file__).parent
    file = Path(sys.argv[1]) if sys.argv[1:] else home / "input" / "args.txt"
    try:
        write_forecast(file, home / "forecasts")
    except (quakecast.QuakecastError, ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
