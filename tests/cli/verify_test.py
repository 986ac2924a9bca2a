"""redist-verify's exit statuses and formats, read back by Python's own parsers."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "rules"
RIGHT = (EXAMPLES / "scatter-and-select.toml").read_text()
WRONG = (EXAMPLES / "first-attempt.toml").read_text()
VACUOUS = "name = 'idle'\ncollective = 'local'\nmodes = ['D -> D']\n"
AWKWARD_NAME = 'a<b>&"c",%0A:\n::error::.toml'


class VerifyCommand(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def run_command(self, *arguments):
        return subprocess.run(
            arguments, cwd=self.folder, capture_output=True, text=True, timeout=120
        )

    def verify(self, files, *options):
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            (self.folder / name).write_bytes(data)
        return self.run_command("redist-verify", *files, *options)

    def test_exit_statuses(self):
        for contents, status in [
            ([RIGHT], 0),
            ([RIGHT, VACUOUS], 3),
            ([VACUOUS, WRONG, RIGHT], 1),
            ([WRONG, "name = 1"], 2),
        ]:
            files = {f"{number}.toml": text for number, text in enumerate(contents)}
            self.assertEqual(self.verify(files).returncode, status, contents)

    def test_a_time_out_is_undecided_and_never_hangs(self):
        for seconds in ["0.000001", "0.005"]:
            done = self.verify({"r.toml": RIGHT}, "--timeout", seconds)
            self.assertEqual(done.returncode, 3 if "timed out" in done.stdout else 0)

    def test_nothing_to_verify_is_not_a_success(self):
        for arguments, cause in [([], "no rule file"), (["."], "no .toml"), (["x"], "No such")]:
            done = self.run_command("redist-verify", *arguments)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(cause, done.stderr)

    def test_files_as_windows_saves_them(self):
        windows = RIGHT.replace("\n", "\r\n")
        self.assertEqual(self.verify({"r.toml": windows.encode("utf-8-sig")}).returncode, 0)
        self.assertIn(
            "r.toml:1: the file is UTF-16", self.verify({"r.toml": windows.encode("utf-16")}).stderr
        )

    def test_json_gives_the_counterexample(self):
        report = json.loads(self.verify({AWKWARD_NAME: WRONG}, "--format", "json").stdout)
        self.assertEqual((report["proved"], report["refuted"]), (0, 1))
        self.assertEqual(report["rules"][0]["file"], AWKWARD_NAME)
        case = report["rules"][0]["counterexample"]
        self.assertEqual(
            [case[key] for key in ["mesh", "shape", "from", "to", "condition", "element"]],
            [[2], [1], "[()]", "[(0)]", "once", [0]],
        )
        self.assertEqual([row["after"] for row in case["holdings"]], [[[0]], [[]]])

    def test_junit_is_well_formed_whatever_users_write(self):
        files = {AWKWARD_NAME: WRONG, "b.toml": RIGHT, "c.toml": '"]]><x\\u0001" = 1', "d": VACUOUS}
        suite = ElementTree.fromstring(self.verify(files, "--format", "junit").stdout)[0]
        self.assertEqual([suite.get(key) for key in ["tests", "failures", "errors"]], list("412"))
        self.assertEqual(
            [[part.tag for part in case] for case in suite], [["failure"], [], ["error"], ["error"]]
        )
        self.assertIn("unknown key ']]><x", suite[2][0].text)

    def test_github_annotations_take_one_line_each(self):
        files = {AWKWARD_NAME: WRONG, "b.toml": RIGHT + "colour = 1\n"}
        lines = self.verify(files, "--format", "github").stdout.splitlines()
        self.assertEqual(len(lines), 3)
        self.assertTrue(lines[0].startswith('::error file=a<b>&"c"%2C%250A%3A%0A%3A%3Aerror'))
        self.assertTrue(lines[1].startswith("::error file=b.toml,line=7,"))

    def test_markdown_keeps_a_summary_as_text_and_spares_written_pages(self):
        rule = RIGHT.replace('summary = "', 'summary = "# <b>[x](y)\\n```')
        self.assertEqual(self.verify({"r.toml": rule}, "--markdown", "pages").returncode, 0)
        page = self.folder / "pages" / "scatter-and-select.md"
        self.assertIn("\n\\# \\<b\\>\\[x\\](y) \\`\\`\\`A scatter", page.read_text())
        page.write_text("mine")
        self.assertEqual(self.verify({"r.toml": rule}, "--markdown", "pages").returncode, 2)
        self.assertEqual(page.read_text(), "mine")

    def test_smt2_has_a_script_for_each_obligation(self):
        done = self.verify({"r.toml": RIGHT.replace("D", "D'")}, "--smt2", "o", "--format", "json")
        report = json.loads(done.stdout)
        names = [f"lemma.{lemma['name']}" for lemma in report["lemmas"]]
        names += [f"scatter-and-select.{o['name']}" for o in report["rules"][0]["obligations"]]
        self.assertCountEqual(os.listdir(self.folder / "o"), [name + ".smt2" for name in names])
        script = (self.folder / "o" / "scatter-and-select.mode1-cover.smt2").read_text()
        self.assertIn("(declare-fun |size_D'| () Int)", script)
        self.assertIn("\n; lemma def\n(assert ", script)
        clash = self.verify({"r.toml": RIGHT, "s.toml": RIGHT}, "--smt2", "o")
        self.assertIn("would collide", clash.stderr)

    def test_smt2_has_the_obligation_that_a_wrong_rule_fails(self):
        self.assertEqual(self.verify({"r.toml": WRONG}, "--smt2", "o").returncode, 1)
        script = (self.folder / "o" / "first-attempt.sources.smt2").read_text()
        self.assertIn("Result: not proved", script)

    def test_a_stamp_shows_a_rule_as_proved_until_its_file_changes(self):
        def label():
            request = ["[(),();(0),0]->[(0),(1)]", "--mesh", "2x2", "--rules", "r.toml"]
            plan = json.loads(self.run_command("redist-plan", *request, "--format", "json").stdout)
            return [(step["user_rule"], step["proved"]) for step in plan["steps"]]

        self.verify({"r.toml": RIGHT})
        self.assertEqual(label(), [(True, False)])
        self.verify({"r.toml": RIGHT, "w.toml": WRONG}, "--stamp")
        self.assertEqual(label(), [(True, True)])
        self.assertEqual((self.folder / "w.toml").read_text(), WRONG)
        edited = (self.folder / "r.toml").read_text().replace('over = "X"', 'over = "X Y"')
        self.verify({"r.toml": edited.replace("D X Y", "D Y X").replace('"X Y"', '"X"')})
        self.assertEqual(label(), [(True, False)])
        self.verify({"r.toml": edited}, "--stamp")
        self.assertNotIn("Proved", (self.folder / "r.toml").read_text())

    def test_a_users_rule_is_planned_with_marked_and_run(self):
        (self.folder / "r.toml").write_text(RIGHT)
        request = ["[(),();(0),0]->[(0),(1)]", "--mesh", "2x2", "--rules", "."]
        plan = json.loads(self.run_command("redist-plan", *request, "--format", "json").stdout)
        steps = [(step["rule"], step["user_rule"]) for step in plan["steps"]]
        self.assertEqual(steps, [("scatter-and-select", True)])
        mpirun = [EXAMPLES.parents[1] / "scripts" / "mpirun", "-n", "4", "redist-run"]
        done = self.run_command(*mpirun, *request, "--shape=5x7", "--method=balanced", "--check")
        self.assertIn("(scatter-and-select, unproved rule)", done.stdout)
        self.assertIn("check        passed", done.stdout)


if __name__ == "__main__":
    unittest.main()
