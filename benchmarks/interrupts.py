"""Seconds from Ctrl-C to the command line's exit, in the midst of long work."""

import signal
import subprocess
import sys
import tempfile
import time

import numpy as np
from timing import heading, ratio, rough_series

COMMANDS = {
    "a million points, --p auto": "fit long.csv --p auto",
    "fit --all-columns": "fit wide.csv --all-columns",
    "compare": "compare wide.csv --column 1 --holdout 2000 --refit 20",
    "a study by mle": "study --lam 0.1 --hurst 0.3 --n 5000 --method mle --checkpoint kept",
}

if __name__ == "__main__":
    heading("Ctrl-C")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with tempfile.TemporaryDirectory() as folder:
        x = rough_series(10**6)
        np.savetxt(f"{folder}/long.csv", x, "%.6f")
        np.savetxt(f"{folder}/wide.csv", x.reshape(200, -1).T, "%.6f", ",")
        for name, command in COMMANDS.items():
            arguments = [sys.executable, "-m", "jaxfou", *command.split()]
            process = subprocess.Popen(arguments, cwd=folder, stderr=subprocess.PIPE, text=True)
            time.sleep(8)
            process.send_signal(signal.SIGINT)
            start, said = time.perf_counter(), process.communicate()[1]
            if process.returncode != 130 or "Traceback" in said:
                sys.exit(f"{name} ended with status {process.returncode}: {said}")
            ratio(name, time.perf_counter() - start, "2 or less")
