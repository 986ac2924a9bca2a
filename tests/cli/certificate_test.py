"""redist-verify --plan on true and falsified plans, against carrying them out literally."""

import copy
import itertools
import json
import math
import random
import shlex
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from layouts import process_at, tile

HEADLINE = '"[(0),(1)]->[(1),(0)]" --mesh 2x4'
EXCHANGES = [
    HEADLINE + " --shape 9x8",
    HEADLINE,
    '"[(0):3+1]->[(0):2]" --mesh 3 --shape 41',
    '"[(0):block,()]->[(1):2,(0)]" --mesh 2x3',
    '"[(0):{4,0,3},(1)]->[(),(0):block]" --mesh 3x2 --target-mesh 4 --shape 7x5',
    '"[(0):{2,1,2,0,3,4}]->[(0):2]" --mesh 2 --target-mesh 3 --shape 12',
    '"[(0):23]->[(0):2]" --mesh 2 --shape 150',
    '"[(0),(1):2]->[(1,0)]" --mesh 2x2 --sum 1 --shape 7x5',
    '"[(1):block,()]->[(0):block,()]" --mesh 2x3 --shape 12x4 --alpha 0',
    '"[(0);(1),1]->[(1):2;(0),0]" --mesh 2x2 --shape 9',
]
RULE_PLANS = [
    HEADLINE + " --shape 8x8 --method balanced",
    HEADLINE + " --shape 8x8 --method split --alpha 0",
    '"[(0):block,()]->[(0),(1)]" --mesh 2x2 --shape 16x3',
    '"[(0):2;(1),0]->[(0):2+1;(1),1]" --mesh 3x2 --shape 12',
]


def certified(arguments):
    command = ["redist-plan", *shlex.split(arguments), "--format", "json", "--certificate"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def at(number, n):
    return number[0] + number[1] * n if isinstance(number, list) else number


def pairs_of(entries, source_rank, target_rank, n):
    """The pairs of local indices that one mode's overlaps have for two ranks, target first."""
    pairs = []
    for entry in entries:
        across = entry.get("across", {"count": 1})
        for member in range(across["count"]):
            shift = {key: at(across.get(key, 0), n) * member for key in across}
            ranks = [entry[key] + shift.get(key, 0) for key in ["from", "to"]]
            for run in entry["runs"] if ranks == [source_rank, target_rank] else []:
                repeats = run["repeats"]
                for times in itertools.product(*(range(at(r["count"], n)) for r in repeats)):
                    pairs.append(
                        tuple(
                            at(run[end], n)
                            + shift.get(end, 0)
                            + sum(r[end] * time for r, time in zip(repeats, times))
                            for end in ["target", "source"]
                        )
                    )
    return sorted(pairs)


def receivers(sender):
    for item in sender["to"]:
        first, count, step = item if isinstance(item, list) else (item, 1, 0)
        yield from (first + step * time for time in range(count))


def misdeliveries(plan, shape):
    """Carries out an exchange. Gives each (rank, element) that does not arrive just once."""
    exchange = plan["certificate"]["steps"][0]
    base = plan["certificate"].get("base_shape", shape)
    multiples = [-(-extent // unit) for extent, unit in zip(shape, base)]
    shape = [n * unit for n, unit in zip(multiples, base)]
    kept = [mode for mode in range(len(shape)) if mode not in plan["sum"]]
    parts = exchange.get("parts", {"count": 1, "mode": -1})

    def needs(rank):
        held = tile(plan["target"], plan["target_mesh"], rank, [shape[mode] for mode in kept])
        return held and dict(zip(kept, held))

    def index(indices, local):
        return indices[local] if 0 <= local < len(indices) else None

    balance = Counter()
    for rank in range(plan["certificate"]["ranks"]):
        if wanted := needs(rank):
            sets = [wanted[m][1] if m in kept else range(shape[m]) for m in range(len(shape))]
            balance.subtract((rank, element, element) for element in itertools.product(*sets))
    for sender in exchange["sends"]:
        held = tile(plan["source"], plan["mesh"], sender["from"], shape)
        for rank in receivers(sender):
            wanted = needs(rank)
            if not held or not wanted:
                continue
            modes = []
            for mode, (place, indices) in enumerate(held):
                if mode not in kept:
                    modes.append([(term, term) for term in indices])
                    continue
                there, places = wanted[mode]
                pairs = pairs_of(exchange["overlaps"][mode], place, there, multiples[mode])
                if mode == parts["mode"] and rank != sender["from"]:
                    size, more = divmod(len(pairs), parts["count"])
                    first, end = (
                        size * p + min(p, more) for p in [sender["part"], sender["part"] + 1]
                    )
                    pairs = pairs[first:end]
                modes.append([(index(places, to), index(indices, of)) for to, of in pairs])
            balance.update((rank, *zip(*choice)) for choice in itertools.product(*modes))
    return {(rank, element) for (rank, element, _), count in balance.items() if count != 0}


def strays(plan):
    """Follows rule steps. Gives each (rank, element) that is wanted where it cannot be had."""
    mesh, shape = plan.get("steps_mesh", plan["mesh"]), plan["shape"]
    seats = range(math.prod(mesh))

    def tiles(distribution, on):
        held = [tile(distribution, on, seat, shape) for seat in seats]
        return [set(itertools.product(*(mode[1] for mode in t))) if t else set() for t in held]

    def differences(now, then):
        return {(seat, element) for seat in seats for element in now[seat] ^ then[seat]}

    found, now = set(), tiles(plan["source"], plan["mesh"])
    for step in plan["steps"]:
        before, after = tiles(step["from"], mesh), tiles(step["to"], mesh)
        found |= differences(now, before)
        groups = [
            [place for mode, place in enumerate(process_at(seat, mesh)) if mode not in step["over"]]
            for seat in seats
        ]
        for seat in seats:
            near = set().union(*(before[peer] for peer in seats if groups[peer] == groups[seat]))
            found |= {(seat, element) for element in after[seat] - near}
        now = after
    return found | differences(now, tiles(plan["target"], plan["mesh"]))


def edits(value):
    """Each value that is one edit away: a number off by one, or an entry dropped or repeated."""
    if isinstance(value, int):
        yield from [value - 1, value + 1]
    elif isinstance(value, dict):
        for key in value:
            yield from ({**value, key: edit} for edit in edits(value[key]))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            for edit in [[], [item, item], *([other] for other in edits(item))]:
                yield value[:index] + edit + value[index + 1 :]


def falsified_steps(plan):
    """Plans with a step dropped, over other mesh modes, or through another distribution."""
    steps = plan["steps"]
    stops = {step[end] for step in steps for end in ["from", "to"]}
    for number, step in enumerate(steps):
        shorter = copy.deepcopy(plan)
        del shorter["steps"][number], shorter["certificate"]["steps"][number]
        yield shorter
        changes = [{"over": over} for over in edits(step["over"])]
        changes += [{end: stop} for end in ["from", "to"] for stop in sorted(stops - {step[end]})]
        for change in changes:
            yield {**plan, "steps": [*steps[:number], {**step, **change}, *steps[number + 1 :]]}


class Certificates(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def verify(self, plans, *options):
        for number, plan in enumerate(plans):
            data = plan if isinstance(plan, bytes) else json.dumps(plan).encode()
            (self.folder / f"{number}.json").write_bytes(data)
        files = [f"--plan={number}.json" for number in range(len(plans))]
        command = ["redist-verify", *files, *options]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=300)

    def reports(self, plans):
        return json.loads(self.verify(plans, "--format", "json").stdout)["plans"]

    def check_verdicts(self, plans, faults_of):
        """Gives how many are refuted with a process and an element."""
        named = 0
        for plan, report in zip(plans, self.reports(plans)):
            if report["verdict"] == "invalid":
                continue
            case = report.get("counterexample", {})
            twice = [2 * extent for extent in plan["certificate"].get("base_shape", [])]
            faults = faults_of(plan, plan.get("shape") or case.get("shape") or twice)
            context = json.dumps([report.get("reason"), case, plan["certificate"]])
            if faults:
                self.assertEqual(report["verdict"], "refuted", context)
                self.assertIn("element", case, context)
            if "element" not in case:
                continue
            named += 1
            rank = int(case["detail"].split("rank ")[1].split(",")[0])
            # What is outside a tile has no place there to go wrong, and only harms if it is sent.
            if "not in its tile" not in case["detail"]:
                self.assertTrue((rank, tuple(case["element"])) in faults, context)
        return named

    def test_falsified_exchanges_are_refuted_with_a_process_and_element_that_go_wrong(self):
        for arguments in EXCHANGES:
            with self.subTest(arguments):
                plan = certified(arguments + " --method direct")
                self.assertEqual(self.reports([plan])[0]["verdict"], "proved")
                certificate = plan["certificate"]
                shape = plan.get("shape") or [3 * unit for unit in certificate["base_shape"]]
                self.assertEqual(misdeliveries(plan, shape), set())
                mutants = list(edits(certificate["steps"][0]))
                plans = [
                    {**plan, "certificate": {**certificate, "steps": [mutant]}}
                    for mutant in random.Random(1).sample(mutants, min(len(mutants), 120))
                ]
                self.assertGreater(self.check_verdicts(plans, misdeliveries), len(plans) / 4)

    def test_falsified_steps_are_refuted_likewise(self):
        for arguments in RULE_PLANS:
            with self.subTest(arguments):
                plan = certified(arguments)
                self.assertEqual(strays(plan), set())
                plans = list(falsified_steps(plan))
                self.assertGreater(self.check_verdicts(plans, lambda plan, _: strays(plan)), 2)

    def test_wrong_bindings_are_no_instance(self):
        plan = certified(RULE_PLANS[0])
        plan["certificate"]["steps"][0]["modes"][0]["names"] = {"D": [], "Y": [1]}
        done = self.verify([plan])
        self.assertEqual(done.returncode, 1)
        self.assertIn("step 1: it is no instance of rule all-to-all: in tensor mode 0", done.stdout)

    def test_a_rule_is_proved_again_whatever_its_name_or_stamp(self):
        rule = "name = 'allgather'\ncollective = 'allgather'\nmodes = ['X D -> D']\nover = 'X'\n"
        (self.folder / "r.toml").write_text(rule)
        plan = certified(f'"[(0,1)]->[(1)]" --mesh 2x2 --rules {self.folder}/r.toml')
        (report,) = self.reports([plan])
        self.assertEqual(report["verdict"], "refuted")
        self.assertIn("rule allgather is wrong", report["counterexample"]["detail"])
        case = report["counterexample"]
        rank = case["process"][0] + 2 * case["process"][1]
        self.assertIn((rank, tuple(case["element"])), strays({**plan, "shape": case["shape"]}))

    def test_it_says_for_which_extents(self):
        claims = {
            HEADLINE + " --method direct": "for all extents",
            HEADLINE + " --method split": "for all extents",
            HEADLINE + " --shape 9x8": "for shape 9x8 only",
            '"[(0):block]->[(0)]" --mesh 4': "for all extents of which mode 0 has a multiple of 16",
            '"[(0):{1,2},()]->[(),()]" --mesh 2': "for all extents of which mode 0 has 3",
        }
        reports = self.reports([certified(arguments) for arguments in claims])
        self.assertEqual([report.get("holds") for report in reports], list(claims.values()))

    def test_blocks_of_very_different_sizes_are_decided(self):
        requests = [
            '"[(0):256]->[(0):3]" --mesh 2x2 --shape 100000',
            '"[(0,1):4]->[(0):1000]" --mesh 2x4 --shape 100000',
            '"[(0):3]->[(1):100001]" --mesh 2x3',
            '"[(0):{400000000000000000,1}]->[()]" --mesh 2',
        ]
        reports = self.reports([certified(request + " --method direct") for request in requests])
        self.assertEqual([report["verdict"] for report in reports], ["proved"] * 4)

    def test_past_the_limit_it_is_undecided(self):
        done = self.verify([certified('"[(0),()]->[(),(0)]" --mesh 16384 --method direct')])
        self.assertEqual(done.returncode, 3)
        self.assertIn("too large for a certificate", done.stdout)

    def test_malformed_plans_get_their_cause(self):
        plan = certified(EXCHANGES[0] + " --method direct")
        text = json.dumps(plan)
        smaller = certified('"[(0)]->[(0)]" --mesh 8 --target-mesh 2 --target-ranks 1,0 --shape 8')
        causes = {
            "": "it is not valid JSON",
            text[:-40]: "it is not valid JSON",
            "[" * 100000: "it is not valid JSON",
            "[]": "the plan: expected an object",
            text.replace('"certificate"', '"other"'): "it has no certificate",
            text.replace('"version": 1', '"version": 2'): "has version 2, but only 1 can be read",
            text.replace('"sends"', '"send"'): "certificate.steps[0]: unknown key 'send'",
            text.replace('"from": 7', '"from": 8'): "sends[7].from: expected a whole number from 0",
            text.replace('"ranks": 8', '"ranks": "8"'): "ranks: expected a whole number",
            text.replace('"[(1),(0)]"', '"[(1),(2)]"'): "target: mesh 2x4 has no mode 2",
            json.dumps({**plan, "relabelling": {"target_ranks": [1] * 8}}): "not those of the cert",
            json.dumps({**smaller, "steps_mesh": [8]}): "than the target's mesh",
        }
        for content, cause in causes.items():
            done = self.verify([content.encode()])
            self.assertEqual((done.returncode, done.stdout), (2, ""), cause)
            self.assertIn(cause, done.stderr)

    def test_files_as_windows_saves_them(self):
        text = json.dumps(certified(HEADLINE), indent=2).replace("\n", "\r\n")
        saved = [text.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]]
        self.assertEqual([report["verdict"] for report in self.reports(saved)], ["proved"] * 4)

    def test_junit_and_smt2(self):
        right = certified(EXCHANGES[0] + " --method direct")
        wrong = copy.deepcopy(right)
        wrong["certificate"]["steps"][0]["overlaps"][0][0]["runs"][0]["source"] += 1
        done = self.verify([right, wrong], "--format", "junit", "--smt2", "o")
        suite = ElementTree.fromstring(done.stdout)[0]
        self.assertEqual([[part.tag for part in case] for case in suite], [[], ["failure"]])
        for prefix, fails in [("plan1", False), ("plan2", True)]:
            scripts = [path.read_text() for path in (self.folder / "o").glob(prefix + ".*")]
            self.assertEqual(any("Result: not proved" in script for script in scripts), fails)


if __name__ == "__main__":
    unittest.main()
