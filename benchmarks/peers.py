"""The peers' times: measured now if QUAKECAST_PEER_PYTHON names an interpreter that has them."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from harness import duration

# CPU seconds, from these same scripts on the machine that docs/benchmarks.md describes.
_RECORDED = json.loads(Path(__file__).with_name("recorded_peers.json").read_text())


def peer_seconds(script: str, name: str, figure: str, case: dict[str, Any]) -> tuple[float, str]:
    """A peer's `figure` for the case `name`, and the word for where it comes from."""
    python = os.environ.get("QUAKECAST_PEER_PYTHON")
    if python is None:
        return _RECORDED[name][figure], "recorded"
    command = [python, str(Path(__file__).with_name(script)), json.dumps(case)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(printed)[figure], "measured now"


def described(peer: str, seconds: float, origin: str) -> str:
    """A baseline for the table."""
    return f"{peer}: {duration(seconds)} ({origin})"
