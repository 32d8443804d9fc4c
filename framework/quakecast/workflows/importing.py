"""A parameters file of lmizrahi/etas, as the settings of a fit that estimates nothing."""

import json
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from quakecast import defaults
from quakecast.catalog.region import Region
from quakecast.errors import QuakecastError
from quakecast.workflows.running import PathLike

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_WRAPPING = re.compile(r"(?:np\.)?(?:array|float\d\d)|dtype=\w+")


class _Parameters(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    log10_mu: float
    log10_k0: float
    a: float
    log10_c: float
    omega: float
    log10_tau: float
    log10_d: float
    gamma: float
    rho: float


class _File(BaseModel):
    final_parameters: _Parameters
    beta: float
    auxiliary_start: str
    timewindow_start: str
    timewindow_end: str
    shape_coords: str | list[tuple[float, float]]
    delta_m: float
    mc: float | str
    m_ref: float | None = None
    coppersmith_multiplier: float
    three_dim: bool = False
    free_background: bool = False
    free_productivity: bool = False
    bg_term: str | None = None


class Settings(NamedTuple):
    """The keywords of `fit` that a file stands for."""

    region: Region
    history_start: str
    start: str
    end: str
    bin_width: float
    completeness: str
    model: str
    magnitudes: str


def imported_settings(path: PathLike) -> Settings:
    """Refuses a variant of the model that quakecast lacks."""
    try:
        file = _File.model_validate(json.loads(Path(path).expanduser().read_bytes()))
    except OSError as error:
        raise QuakecastError(f"{path} cannot be opened: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        fault = str(error)
        if isinstance(error, ValidationError):
            first = error.errors()[0]
            fault = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise QuakecastError(f"{path} is no parameters file of lmizrahi/etas ({fault}).") from None
    for name in ("three_dim", "free_background", "free_productivity", "bg_term"):
        if getattr(file, name):
            raise QuakecastError(
                f"{path} was fitted with {name}, which has no equal here. Fit anew."
            )
    values = file.final_parameters.model_dump()
    cutoff = file.coppersmith_multiplier
    return Settings(
        region=_region(file.shape_coords, path),
        history_start=file.auxiliary_start,
        start=file.timewindow_start,
        end=file.timewindow_end,
        bin_width=file.delta_m,
        completeness=_completeness(file, path),
        **defaults.published_specs(values, file.beta, cutoff if math.isfinite(cutoff) else None),
    )


def _completeness(file: _File, path: PathLike) -> str:
    if file.mc == "var" and file.m_ref is not None:
        return defaults.column_completeness("mc_current", file.m_ref)
    if isinstance(file.mc, str) or file.m_ref not in (None, file.mc):
        raise QuakecastError(
            f"{path} has mc = {file.mc!r} and m_ref = {file.m_ref}, which has no equal here."
        )
    return defaults.constant_completeness(file.mc)


def _region(outline: str | list[tuple[float, float]], path: PathLike) -> Region:
    """That program writes Python source, latitude first. Only its numbers are read."""
    if isinstance(outline, str):
        text = _WRAPPING.sub("", outline)
        numbers = [float(number) for number in _NUMBER.findall(text)]
        if _NUMBER.sub("", text).strip("[](), \n") or len(numbers) % 2 or not numbers:
            raise QuakecastError(f"{path}: shape_coords must list latitudes and longitudes.")
        outline = list(zip(numbers[::2], numbers[1::2], strict=True))
    return Region(np.array(outline).reshape(-1, 2)[:, ::-1])
