import subprocess
import sys
from pathlib import Path

import pytest

SOAK = Path(__file__).parents[2] / "benchmarks" / "soak.py"


@pytest.mark.skipif(sys.platform != "linux", reason="the soak reads /proc")
def test_a_short_soak_meets_every_fault_and_each_write_is_in_the_audit_trail(plc):
    """It starts a server of its own. The fixture skips it where libmodbus is missing."""
    done = subprocess.run([sys.executable, SOAK, "--minutes", "0.1"], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(f"{fault} " in done.stdout for fault in ("flood", "pulled cable", "power cycle", "killed process"))
    assert "writes that the device saw 0," not in done.stdout
