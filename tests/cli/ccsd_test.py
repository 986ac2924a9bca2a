"""The ccsd example against Psi4 1.3.2, on water in the STO-3G basis as programs would write it."""

import gzip
import re
import unittest

from fcidump import body, entries_of, renumbered, run_on, text_of, unique

WATER = text_of("h2o_sto3g.fcidump")
PSI4 = {"SCF": -74.963023138527, "MP2": -0.035545651686, "CCSD": -0.049438563088}
ENTRIES = entries_of(WATER)


def reordered(new_numbers):
    return renumbered(ENTRIES, new_numbers)


class Ccsd(unittest.TestCase):
    def assert_energies(self, text, *options, ranks=1, expected=PSI4):
        done = run_on("ccsd", text, *options, ranks=ranks)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        lines = done.stdout.splitlines()[-3:]
        for line, (name, energy) in zip(lines, expected.items()):
            printed = re.fullmatch(name + r"(?: correlation)? energy: (-?\d+\.\d{10})", line)
            self.assertAlmostEqual(float(printed[1]), energy, delta=1e-8)

    def assert_refused(self, text, cause):
        done = run_on("ccsd", text, ranks=2)
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertEqual(done.stderr.count(cause), 1, done.stderr)

    def test_any_number_of_ranks_gives_the_energies_of_psi4(self):
        for ranks in [1, 2, 3, 4, 6]:
            with self.subTest(ranks=ranks):
                self.assert_energies(WATER, ranks=ranks)

    def test_the_habits_of_other_programs(self):
        zero_energies = [(0.0, p, 0, 0, 0) for p in range(1, 8)]
        integrals = [entry for entry in ENTRIES if entry[1] == 0 or entry[2] != 0]
        by_symmetry = [e for e in reordered([1, 2, 6, 3, 5, 4, 7]) if e[1] == 0 or e[2] != 0]
        fortran = lambda value: f"{value:.16E}".replace("E", "d")  # noqa: E731
        for name, text in {
            "PySCF": " &FCI NORB=   7,NELEC=10,MS2=0,\n  ORBSYM=0,0,11,0,2,0,3\n  ISYM=1,\n &END\n"
            + body(unique(integrals)),
            "Molpro": " &FCI NORB=  7,NELEC= 10,MS2= 0,\n ORBSYM=1,1,1,1,2,3,3,\n ISYM=1\n /\n"
            + body(unique(by_symmetry)),
            "OpenMolcas": "&FCI NORB=7,NELEC=10,MS2=0,\nISYM=0\n&END\n"
            + body(by_symmetry + zero_energies),
            "NWChem": "$FCI NORB=7, NELEC=10, NPROP=1 1 1, $END\n" + body(integrals),
            "Fortran": "&fci norb = 7 nelec=1*10 orbsym=7*1 uhf=.false./\n"
            + body(ENTRIES, fortran).replace(" 0 0 0 0", " 4*0"),
            "Windows": "\ufeff" + WATER.replace("\n", "\r\n").rstrip(),
            "gzip": gzip.compress(WATER.encode()),
            "backwards": WATER.split("&END")[0] + "/\n" + body(reordered([7, 6, 5, 4, 3, 2, 1])),
        }.items():
            with self.subTest(name):
                self.assert_energies(text)

    def test_two_electrons_in_two_orbitals_get_the_exact_energy(self):
        # H2 in Szabo and Ostlund's minimal basis, with the bonding orbital second.
        h1, h2, j11, j22, j12, k = -1.2528, -0.4756, 0.6746, 0.6975, 0.6636, 0.1813
        entries = [(j11, 2, 2, 2, 2), (j22, 1, 1, 1, 1), (j12, 1, 1, 2, 2), (k, 1, 2, 1, 2)]
        entries += [(h1, 2, 2, 0, 0), (h2, 1, 1, 0, 0), (0.7143, 0, 0, 0, 0)]
        gap = (2 * h2 + j22 - 2 * h1 - j11) / 2
        expected = {
            "SCF": 2 * h1 + j11 + 0.7143,
            "MP2": k * k / (2 * (h1 + j11 - (h2 + 2 * j12 - k))),
            "CCSD": gap - (gap * gap + k * k) ** 0.5,
        }
        self.assert_energies("&FCI NORB=2,NELEC=2/\n" + body(entries), ranks=4, expected=expected)

    def test_what_cannot_be_used_is_named(self):
        self.assert_refused(WATER.replace("MS2=0", "MS2=2"), "open shell")
        self.assert_refused(text_of("nh2_sto3g_uhf.fcidump.gz"), "UHF")
        self.assert_refused(WATER + "0.01 6 2 0 0\n", "not canonical Hartree-Fock")
        self.assert_refused(WATER.replace("NELEC=10", "NELEC=8"), "not canonical Hartree-Fock")
        self.assert_refused(WATER + "0.5 8 1 1 1\n", "NORB=7")
        self.assert_refused(WATER[: WATER.rindex("\n", 0, 5000)], "cut short")
        self.assert_refused(WATER.encode("utf-16"), "UTF-16")

    def test_failure_to_converge_is_status_1(self):
        done = run_on("ccsd", WATER, "--iterations", "3")
        self.assertEqual(done.returncode, 1)
        self.assertIn("not converged after 3", done.stderr)
        self.assertNotIn("CCSD correlation energy", done.stdout)


if __name__ == "__main__":
    unittest.main()
