"""Times SeismoStats' Kolmogorov-Smirnov estimate of m_c. Runs in the peer's own interpreter.

Takes the case as JSON in its only argument, and prints the measurements as JSON.
"""

import json
import sys
import time

import pandas as pd
from seismostats.analysis import estimate_mc_ks
from seismostats.utils import bin_to_precision


def main() -> None:
    case = json.loads(sys.argv[1])
    events = pd.read_csv(case["file"])
    magnitudes = bin_to_precision(events["magnitude"][events["time"] < case["end"]].to_numpy(), 0.1)
    began = time.process_time()
    mc, _ = estimate_mc_ks(
        magnitudes, delta_m=0.1, mcs_test=case["candidates"], p_value_pass=0.1, n=case["samples"]
    )
    print(json.dumps({"seconds": time.process_time() - began, "mc": mc}))


if __name__ == "__main__":
    main()
