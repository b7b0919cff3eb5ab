"""Times an hour of the boiler at `--speed max`, from launch to exit, and checks that two runs agree.

    python benchmarks/simulator.py

It exits 1 if the median is 10 s or more, or if the runs differ.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from console import data_files

HOUR = (
    "SET STEAM.DEMAND 45\nWAIT 30m\nSET STEAM.DEMAND 30\nWAIT 30m\nGET DRUM.LEVEL\nGET STEAM.TOTAL\nGET FLUE.OXYGEN\n"
)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        plant = shutil.copytree(data_files.EXAMPLES / "boiler", Path(scratch, "boiler"))
        (plant / "hour.procedure").write_text(HOUR)
        command = [sys.executable, "-m", "console", "run", plant, "hour", "--test", "--speed", "max", "--data", scratch]
        seconds, outputs = [], set()
        for _ in range(5):
            began = time.monotonic()
            outputs.add(subprocess.check_output(command))
            seconds.append(time.monotonic() - began)
    median = statistics.median(seconds)
    print(f"an hour of the boiler   {median:.1f} s (from {min(seconds):.1f} to {max(seconds):.1f})")
    print(f"distinct results        {len(outputs)} in {len(seconds)} runs")
    return 1 if median >= 10 or len(outputs) > 1 else 0


if __name__ == "__main__":
    sys.exit(main())
