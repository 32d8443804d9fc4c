"""What only a real process shows."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

QUAKECAST = [sys.executable, "-m", "quakecast"]
SCIENTIFIC = {"numpy", "scipy", "pandas", "xarray", "zarr", "dask", "numba", "shapely", "pyproj"}


@pytest.mark.parametrize("arguments", [["--help"], ["forecast", "--help"], ["--version"]])
def test_help_imports_no_scientific_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "quakecast", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & SCIENTIFIC
    assert "quakecast" in result.stdout


def test_a_terminal_gets_a_progress_bar_and_stdout_only_the_result(small_csv):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [*QUAKECAST, "forecast", small_csv, "--model", "poisson", "--json"]
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        # Linux reports the end of a terminal's output as an error.
        with suppress(OSError):
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        assert json.load(run.stdout)["simulations"] == 10_000
    assert run.returncode == 0
    assert "Simulating" in shown.decode()
    assert "━" in shown.decode()


def test_a_terminal_without_unicode_still_gets_the_table(small_csv):
    command = [*QUAKECAST, "forecast", small_csv, "--model", "poisson", "--simulations", "10"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (result.returncode, result.stderr) == (0, "")
    assert "M >= 4.0" in result.stdout
    assert " km2" in result.stdout
