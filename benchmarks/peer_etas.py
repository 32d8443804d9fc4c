"""Times lmizrahi/etas on one case. Runs in the peer's own interpreter, without quakecast.

Takes the case as JSON in its only argument, and prints the measurements as JSON.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
from etas.inversion import ETASParameterCalculation
from etas.simulation import ETASSimulation

# The first guess of the peer's own example; without one it starts from random values.
FIRST_GUESS = {
    "log10_mu": -5.8,
    "log10_k0": -2.6,
    "a": 1.8,
    "log10_c": -2.5,
    "omega": -0.02,
    "log10_tau": 3.5,
    "log10_d": -0.85,
    "gamma": 1.3,
    "rho": 0.66,
}


def main() -> None:
    case = json.loads(sys.argv[1])
    events = pd.read_csv(case["file"])
    events["time"] = pd.to_datetime(events["time"], format="ISO8601", utc=True).dt.tz_localize(None)
    began = time.process_time()
    inversion = ETASParameterCalculation(
        {
            "catalog": events,
            "auxiliary_start": case["history_start"],
            "timewindow_start": case["start"],
            "timewindow_end": case["end"],
            "mc": case["mc"],
            "m_ref": case.get("m_ref"),
            "delta_m": 0.1,
            "coppersmith_multiplier": case["cutoff"],
            "shape_coords": np.array(case["polygon"])[:, ::-1],
            "theta_0": FIRST_GUESS,
        }
    )
    inversion.prepare()
    parameters = inversion.invert()
    measured = {"fit_seconds": time.process_time() - began, "parameters": parameters}
    if count := case.get("simulations"):
        simulation = ETASSimulation(inversion)
        simulation.prepare()
        began = time.process_time()
        simulated = sum(len(chunk) for chunk in simulation.simulate(30, count))
        measured["seconds_per_simulation"] = (time.process_time() - began) / count
        measured["mean_count"] = simulated / count
    print(json.dumps(measured))


if __name__ == "__main__":
    main()
