"""ScaLAPACK's own testers, with the drop-in preloaded. Its arguments are their folder and that."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

MPIRUN = Path(__file__).resolve().parents[2] / "scripts" / "mpirun"
TESTERS, DROP_IN = map(Path, sys.argv[1:])
TALLY = re.compile(
    r"libredist_dropin: rank \d: \w+: (\d+) calls, (\d+) passed on, \d+ bytes, (\S+) s"
)
# The PBLAS testers spend 0.3 ms in these routines, which is less than one switch between ranks.
NOISE_SECONDS = 0.001


def run(tester, data, is_off):
    """Gives its output, the calls that were served, and all ranks' seconds in the routines."""
    preloaded = f"LD_PRELOAD={DROP_IN} {os.environ.get('LD_PRELOAD', '')}"
    settings = [preloaded, "REDIST_DROPIN_REPORT=1", f"REDIST_DROPIN_OFF={int(is_off)}"]
    command = [MPIRUN, "-n", "4", "env", "OPENBLAS_NUM_THREADS=1", *settings, TESTERS / tester]
    with tempfile.TemporaryDirectory() as folder:
        if data:
            shutil.copy(TESTERS / data, folder)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    tallies = TALLY.findall(done.stderr)
    served = sum(int(calls) - int(passed_on) for calls, passed_on, _ in tallies)
    return done.stdout, served, sum(float(tally[2]) for tally in tallies)


class Testers(unittest.TestCase):
    def check(self, tester, data, verdict):
        ours, theirs = [], []
        while len(ours) < 5 and (not ours or min(ours) > min(theirs) + NOISE_SECONDS):
            output, served, seconds = run(tester, data, is_off=False)
            self.assertRegex(output, verdict)
            self.assertNotRegex(output, r"FAILED(?! +SKIPPED)|ERROR")
            self.assertGreater(served, 0)
            ours.append(seconds)
            theirs.append(run(tester, data, is_off=True)[2])
        self.assertLessEqual(min(ours), min(theirs) + NOISE_SECONDS)

    def test_xdsyevr(self):
        self.check("xdsyevr", "SEPR.dat", r" 0 tests completed and failed")

    def test_xdhseqr(self):
        self.check("xdhseqr", None, r"PASSED")

    def test_level_3_pblas(self):
        for kind in "SDCZ":
            verdict = rf"P{kind}GEADD +16 +16 +0 +0"
            self.check(f"PBLAS/{kind.lower()}pb3tst", f"PBLAS/P{kind}BLAS3TST.dat", verdict)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
