"""coupled-cluster against Psi4 1.3.2, NWChem 7.0.2's TCE, and full CI written out with NumPy."""

import gzip
import itertools
import re
import subprocess
import unittest

import numpy as np
from fcidump import ROOT, body, entries_of, renumbered, run_on, text_of, unique

SMALL = text_of("h2o_sto3g.fcidump")
C2V = text_of("h2o_631g_c2v.fcidump.gz")
NH2 = text_of("nh2_sto3g_uhf.fcidump.gz")
METHODS = ["mp2", "mp3", "ccd", "ccsd", "ccsdt"]
# CCD and CCSDT are NWChem's, and the others Psi4's.
OF_SMALL = [-0.035545651686, -0.045152315879, -0.049190631903, -0.049438563088, -0.049531821306]
OF_C2V = [-0.128850917264, -0.130426401022, -0.134695162, -0.135379499654, -0.136457789855]
OF_NH2 = [-0.031042890329, -0.040785048151, None, -0.046306735, -0.046385738978]
C2V_LABELS = "ORBSYM=1,1,1,1,1,1,1,2,2,3,3,3,3,"


def arrays_of(text, orbitals):
    """The constant, h and (pq|rs)."""
    constant, core, eri = 0, np.zeros((orbitals,) * 2), np.zeros((orbitals,) * 4)
    for value, p, q, r, s in entries_of(text):
        for a, b in [(p - 1, q - 1), (q - 1, p - 1)]:
            for c, d in [(r - 1, s - 1), (s - 1, r - 1)] if r else []:
                eri[a, b, c, d] = eri[c, d, a, b] = value
            if q and not r:
                core[a, b] = value
        constant = constant if p else value
    return constant, core, eri


def rotated(turns, header="&FCI NORB=7,NELEC=10 &END\n"):
    """The small water, with each pair of orbitals turned by its angle."""
    constant, core, eri = arrays_of(SMALL, 7)
    u = np.eye(7)
    for (p, q), angle in turns.items():
        cos, sin = np.cos(angle), np.sin(angle)
        u[:, [p - 1, q - 1]] = u[:, [p - 1, q - 1]] @ [[cos, -sin], [sin, cos]]
    eri = np.einsum("pqrs,pa,qb,rc,sd->abcd", eri, u, u, u, u, optimize=True)
    entries = [(x, *(p + 1 for p in index)) for index, x in np.ndenumerate(eri)]
    entries += [(x, p + 1, q + 1, 0, 0) for (p, q), x in np.ndenumerate(u.T @ core @ u)]
    return header + body(unique(entries) + [(constant, 0, 0, 0, 0)])


def full_ci(text, orbitals, electrons, frozen):
    """The lowest energy with so many electrons of each spin, and the first orbitals always full."""
    constant, core, eri = arrays_of(text, orbitals)

    def replacements(count):
        strings = list(itertools.combinations(range(orbitals), count))
        result = np.zeros((orbitals, orbitals, len(strings), len(strings)))
        for (old, string), p, q in itertools.product(enumerate(strings), *[range(orbitals)] * 2):
            rest = [r for r in string if r != q]
            if q in string and p not in rest:
                new = tuple(sorted([*rest, p]))
                result[p, q, strings.index(new), old] = (-1) ** (string.index(q) + new.index(p))
        return result, np.array([string[:frozen] == tuple(range(frozen)) for string in strings])

    (alpha, alpha_kept), (beta, beta_kept) = map(replacements, electrons)
    both = np.kron(alpha, np.eye(len(beta_kept))) + np.kron(np.eye(len(alpha_kept)), beta)
    both = both[..., np.outer(alpha_kept, beta_kept).ravel()]
    kept = both[:, :, np.outer(alpha_kept, beta_kept).ravel()]
    matrix = np.einsum("pq,pqxy->xy", core - np.einsum("prrq->pq", eri) / 2, kept)
    matrix += np.einsum("qpzx,pqrs,rszy->xy", both, eri, both, optimize=True) / 2
    return constant + np.linalg.eigvalsh(matrix)[0]


def thinned_mp3(threshold):
    """Of the small water, without its <pq||rs> below the threshold; and how many are left."""
    _, core, eri = arrays_of(SMALL, 7)
    fock = (
        core + 2 * np.einsum("pqii->pq", eri[..., :5, :5]) - np.einsum("piiq->pq", eri[:, :5, :5])
    )
    v = np.kron(eri, np.einsum("pq,rs->pqrs", np.eye(2), np.eye(2))).transpose(0, 2, 1, 3)
    v = v - v.transpose(0, 1, 3, 2)
    v[abs(v) < threshold] = 0
    o, u, e = slice(10), slice(10, 14), np.repeat(np.diag(fock), 2)
    gaps = e[o] - e[u, None]
    t = v[u, u, o, o] / (gaps[:, None, :, None] + gaps[None, :, None, :])
    energy = np.einsum("abij,abij", t, v[u, u, o, o]) / 4
    energy += np.einsum("abij,abcd,cdij", t, v[u, u, u, u], t) / 8
    energy += np.einsum("abij,klij,abkl", t, v[o, o, o, o], t) / 8
    energy += np.einsum("abij,kbcj,acik", t, v[o, u, u, o], t)
    blocks = [v[o, o, o, o], v[o, o, u, u], v[u, o, u, o], v[u, u, u, u]]
    return energy, sum(map(np.count_nonzero, blocks))


def in_blocks(text, separator="0.0 0 0 0 0\n"):
    """Psi4's UHF file as Molpro writes one."""
    blocks = {key: [] for key in [(1, 1), (0, 0), (1, 0), (1, None), (0, None), None]}
    for value, p, q, r, s in entries_of(text):
        if r and (p % 2, r % 2) == (0, 1):
            p, q, r, s = r, s, p, q
        if q or not p:
            key = (p % 2, r % 2 if r else None) if p else None
            blocks[key].append((value, *((index + 1) // 2 for index in (p, q, r, s))))
    header = " &FCI NORB=7,NELEC=9,MS2=1,\n ORBSYM=7*1,\n ISYM=1,IUHF=1\n /\n"
    return header + separator.join(map(body, blocks.values()))


class CoupledCluster(unittest.TestCase):
    def energies(self, text, method, *options, ranks=1, says="", warns=""):
        """The reference's energy and the correlation energy."""
        done = run_on("coupled-cluster", text, "--method", method, *options, ranks=ranks)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn(says, done.stdout)
        self.assertRegex(done.stderr, warns or r"\A\Z")
        last = (
            rf"energy: (-?\d+\.\d{{10}})\n{method.upper()} correlation energy: (-?\d\.\d{{10}})\n\Z"
        )
        return [float(number) for number in re.search(last, done.stdout).groups()]

    def assert_energy(self, expected, *arguments, delta=1e-8, **settings):
        self.assertAlmostEqual(self.energies(*arguments, **settings)[1], expected, delta=delta)

    def assert_refused(self, text, cause, *options):
        done = run_on("coupled-cluster", text, *options, ranks=2)
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertEqual(done.stderr.count(cause), 1, done.stderr)

    def test_each_method_gives_the_energies_of_other_programs(self):
        ranks = itertools.cycle([1, 2, 3, 4, 6, 2])
        for text, energies in [(SMALL, OF_SMALL), (C2V, OF_C2V), (NH2, OF_NH2)]:
            for method, energy in zip(METHODS, energies):
                # NWChem's basis for NH2 differs in its last digits.
                delta = 5e-8 if (text, method) == (NH2, "ccsdt") else 1e-8
                if energy is not None:
                    with self.subTest(method=method, energy=energy):
                        self.assert_energy(energy, text, method, ranks=next(ranks), delta=delta)

    def test_sparse_mp3_drops_the_integrals_below_the_threshold(self):
        for threshold, ranks in [(1e-9, 1), (0.02, 3)]:
            energy, kept = thinned_mp3(threshold)
            self.assert_energy(
                energy,
                SMALL,
                "mp3",
                "--threshold",
                str(threshold),
                ranks=ranks,
                says=f": {kept} of 13456",
            )
        self.assertGreater(abs(energy - OF_SMALL[1]), 1e-5)
        self.assert_energy(
            OF_NH2[1], NH2, "mp3", "--threshold", "0", ranks=2, says="change in energy"
        )
        self.assert_refused(SMALL, "only for --method mp3", "--threshold", "0.1")

    def test_a_tight_memory_limit_takes_turns_and_gives_the_same(self):
        self.assert_energy(
            OF_C2V[4], C2V, "ccsdt", "--no-point-group", "--memory", "2100KiB", "--show-program",
            ranks=3, says="turns",
        )  # fmt: skip

    def test_uhf_in_blocks_and_gzip(self):
        self.assert_energy(OF_NH2[3], gzip.compress(in_blocks(NH2).encode()), "ccsd", ranks=2)
        self.assert_refused(in_blocks(NH2, separator=""), "out of place")
        self.assert_refused(gzip.compress(NH2.encode())[:-2000], "damaged or cut short")

    def test_orbsym_is_used_where_the_integrals_obey_it(self):
        from_zero = C2V.replace(C2V_LABELS, "ORBSYM=6*0,10,2*11,4*2")
        mixed = [13, 1, 12, 2, 11, 3, 10, 4, 9, 5, 8, 6, 7]
        labels = [[1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 3, 3, 3][mixed.index(p + 1)] for p in range(13)]
        header = f"&FCI NORB=13 NELEC=10 ORBSYM={','.join(map(str, labels))} /\n"
        for text in [C2V, from_zero, header + body(renumbered(entries_of(C2V), mixed))]:
            self.assert_energy(OF_C2V[3], text, "ccsd", ranks=2, says="group: 3 irreducible")
        for labels, warning in [("6*1,3*2,4*3", "do not obey ORBSYM"), ("1,2", "ORBSYM does not")]:
            wrong = C2V.replace(C2V_LABELS, "ORBSYM=" + labels)
            self.assert_energy(OF_C2V[3], wrong, "ccsd", says="group: none", warns=warning)

    def test_a_frozen_core_gives_the_energy_of_psi4(self):
        self.assert_energy(
            -0.134471267973, C2V, "ccsd", "--frozen", "1", ranks=2, says="frozen: 1\n"
        )
        self.assert_energy(0, SMALL, "ccsdt", "--frozen", "5", ranks=3)

    def test_rotations_among_occupied_or_virtual_orbitals_change_nothing(self):
        text = rotated({(2, 3): 0.7, (3, 5): -0.4, (1, 2): 0.1, (4, 5): 1.0, (6, 7): 0.8})
        for method, energy in list(zip(METHODS, OF_SMALL))[2:]:
            self.assert_energy(energy, text, method, ranks=2, says="not canonical")
        for method in METHODS[:2]:
            self.assert_refused(text, "not canonical Hartree-Fock", "--method", method)
        self.assert_refused(text, "not canonical", "--method", "mp2", "--occupy", "1-5")

    def test_ccsdt_is_full_ci_for_three_electrons_in_any_orbitals(self):
        cation = rotated({(4, 6): 0.1, (4, 7): -0.05}, "&FCI NORB=7,NELEC=9,MS2=1 &END\n")
        energies = self.energies(
            cation, "ccsdt", "--frozen", "3", ranks=2, says="alpha 1-5; beta 1-4"
        )
        self.assertAlmostEqual(sum(energies), full_ci(cation, 7, (5, 4), 3), delta=1e-8)

    def test_the_occupied_orbitals_are_those_that_the_file_was_made_for(self):
        # Psi4's; two degenerate orbitals must move together to reach it from any usual guess.
        oxygen = self.energies(text_of("o2_sto3g_uhf.fcidump.gz"), "ccsd", says="is diagonal")
        np.testing.assert_allclose(oxygen, [-147.2158083044, -0.3582020123], rtol=0, atol=1e-8)
        # PySCF's; another determinant in these orbitals is lower.
        boron = self.energies(text_of("b2_sto3g_rohf.fcidump.gz"), "ccsd", says="is stationary")
        np.testing.assert_allclose(boron, [-48.3474956456, -0.15608995], rtol=0, atol=1e-7)

    def test_unclear_orbitals_must_be_named(self):
        text = rotated({(5, 6): 0.55})
        self.assert_refused(text, "--occupy")
        energies = self.energies(
            text, "ccsd", "--occupy", "1-4,5", "--frozen", "4", says="as given"
        )
        self.assertAlmostEqual(sum(energies), full_ci(text, 7, (5, 5), 4), delta=1e-8)
        self.assert_refused(text, "5 electrons of this spin", "--occupy", "1-4")
        self.assert_refused(NH2, "--occupy-beta", "--occupy", "1-5")

    def test_what_cannot_be_used_is_named(self):
        self.assert_refused(SMALL.replace("ISYM=1,", "SYMLZ=0,0,0,1,-1,0,0,"), "SYMLZ")
        self.assert_energy(OF_SMALL[0], SMALL.replace("ISYM=1,", "SYMLZ=7*0,"), "mp2")
        self.assert_refused(SMALL.replace("MS2=0", "MS2=1"), "NELEC=10 and MS2=1")
        self.assert_refused(NH2 + "0.5 1 2 1 1\n", "an alpha and a beta")
        self.assert_refused(SMALL[: SMALL.rindex("\n", 0, -500)], "cut short")
        self.assertAlmostEqual(self.energies(SMALL + "0.0 0 0 0 0\n", "mp2")[0], -74.9630231385)
        self.assert_refused(SMALL, "--frozen", "--frozen", "6")
        self.assert_refused(SMALL, "--method", "--method", "ccsdtq")

    def test_a_job_that_is_too_large_is_refused_before_its_file_is_read(self):
        self.assert_refused(
            "&FCI NORB=900,NELEC=400 /\nnot read\n", "of memory", "--method", "ccsdt"
        )
        self.assert_refused(C2V, "has only 200 KiB", "--method", "ccsdt", "--memory", "200KiB")

    def test_failure_to_converge_is_status_1(self):
        done = run_on("coupled-cluster", SMALL, "--iterations", "3")
        self.assertEqual(done.returncode, 1)
        self.assertIn("CCSD has not converged after 3", done.stderr)
        self.assertNotIn("CCSD correlation energy", done.stdout)

    def test_made_up_integrals_give_the_same_on_any_ranks(self):
        def last_energy(ranks):
            options = "--method ccsdt --occupied 3 --virtual 12 --irreps 2 --iterations 3".split()
            command = [ROOT / "scripts" / "mpirun", "-n", str(ranks), "coupled-cluster", *options]
            return float(subprocess.check_output(command, text=True, timeout=300).split()[-4])

        self.assertLess(last_energy(1), 0)
        self.assertAlmostEqual(last_energy(1), last_energy(4), delta=2e-12)


if __name__ == "__main__":
    unittest.main()
