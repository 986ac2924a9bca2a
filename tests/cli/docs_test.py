"""Runs the examples in README.md and docs/.

A `console` block is run in an empty folder, and its output must match; `...` matches anything.
A block of source code or TOML must stand in a file that other tests build and run.
"""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(*languages):
    for page in PAGES:
        for language, text in re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.M | re.S):
            if language in languages:
                yield page.name, text


def squeezed(text):
    return " ".join(text.split())


class Docs(unittest.TestCase):
    def test_console_examples_print_what_they_show(self):
        examples = list(blocks("console"))
        self.assertTrue(examples)
        for page, text in examples:
            with tempfile.TemporaryDirectory() as folder:
                for name in ["rules", "examples", "scripts", "tests"]:
                    os.symlink(ROOT / name, Path(folder) / name)
                for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                    with self.subTest(page=page, command=command):
                        self.check_output(command, shown, folder)

    def check_output(self, command, shown, folder):
        line = command.replace("build/bin/", "")
        done = subprocess.run(
            ["bash", "-c", line + " 2>&1"], cwd=folder, capture_output=True, text=True, timeout=120
        )
        pattern = ".*".join(map(re.escape, shown.split("...")))
        self.assertRegex(done.stdout, re.compile(rf"\A{pattern}\Z", re.S))

    def test_code_examples_are_real_files(self):
        files = [
            path
            for name in ["examples", "rules", "tests/package"]
            for path in (ROOT / name).rglob("*.*")
        ]
        sources = [squeezed(path.read_text()) for path in files]
        for page, text in blocks("cpp", "c", "fortran", "cmake", "toml"):
            with self.subTest(page=page, text=text):
                self.assertTrue(any(squeezed(text) in source for source in sources))

    def test_links_lead_to_files(self):
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
            for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
                self.assertTrue((page.parent / link).exists(), f"{page.name}: {link}")


if __name__ == "__main__":
    unittest.main()
