"""redist-plan's pictures, read back and compared with the definition of a distribution."""

import itertools
import json
import os
import pty
import re
import subprocess
import unittest
from xml.etree import ElementTree

from layouts import tile

SVG = "{http://www.w3.org/2000/svg}"
TRANSPOSE = ["[(0),(1)]->[(1),(0)]", "--mesh", "2x4"]


def plan(*arguments):
    command = ["redist-plan", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def held(distribution, mesh, rank, shape):
    indices = [mode[1] for mode in tile(distribution, mesh, rank, shape)]
    return {",".join(map(str, index)) for index in itertools.product(*indices)}


def text_scenes(text):
    """For each scene, the labels in each box by its place."""
    for scene in re.split(r"\n(?:source|step \d+): .*\n", text)[1:]:
        boxes = {}
        for line in scene.splitlines():
            if line.startswith("+"):
                places = re.findall(r"\((.*?)\)", line)
            for place, cells in zip(places, line.split("|")[1:]):
                boxes.setdefault(place, set()).update(cells.split())
        yield boxes


class Pictures(unittest.TestCase):
    def stops(self, *arguments):
        described = json.loads(plan(*arguments, "--format", "json"))
        steps = described["steps"]
        mesh = described.get("steps_mesh", described["mesh"])
        return [
            [held(distribution, mesh, rank, (8, 8)) for rank in range(8)]
            for distribution in [steps[0]["from"], *(step["to"] for step in steps)]
        ]

    def test_text_shows_every_tile_after_every_step(self):
        arguments = [*TRANSPOSE, "--method", "split"]
        expected = [
            {f"{rank % 2},{rank // 2}": tile for rank, tile in enumerate(tiles)}
            for tiles in self.stops(*arguments)
        ]
        self.assertEqual(list(text_scenes(plan(*arguments, "--show"))), expected)

    def test_svg_shows_the_tiles_and_who_sends_to_whom(self):
        arguments = [*TRANSPOSE, "--method", "split"]
        stops = self.stops(*arguments)
        picture = ElementTree.fromstring(plan(*arguments, "--format", "svg"))
        boxes = [[text.text for text in box.iter(SVG + "text")] for box in picture.iter(SVG + "g")]
        self.assertEqual(len(boxes), 8 * len(stops))
        for number, (heading, *labels) in enumerate(boxes):
            self.assertEqual(set(labels), stops[number // 8][int(heading.split()[-1])])
        messages = [
            f"{p} to {q}"
            for before, after in zip(stops, stops[1:])
            for p, q in itertools.permutations(range(8), 2)
            if before[p] & after[q]
        ]
        self.assertCountEqual([title.text for title in picture.iter(SVG + "title")], messages)

    def test_large_cases_draw_a_corner_and_say_so(self):
        large = ["[(0),(1)]->[(1),(0)]", "--mesh", "512x1024", "--shape", "1000000x1000000"]
        for how in [["--show"], ["--format", "svg"]]:
            text = plan(*large, *how)
            self.assertIn("Only a corner of the mesh", text)
            self.assertIn("Only a corner of a tile", text)
            self.assertLess(len(text), 200_000)

    def test_unusual_requests_are_drawn(self):
        for arguments in [
            ["[]->[;(0),1]", "--mesh", "2"],
            ["[(0),(1)]->[(1)]", "--mesh", "2x3", "--sum", "0"],
            ["[(0):{0,3},()]->[(),(0):block]", "--mesh", "2", "--shape", "3x0"],
            ["[(0),(),(1)]->[(0),(),()]", "--mesh", "2x2", "--target-mesh", "3", "--relabel"],
        ]:
            self.assertIn("\nsource: ", plan(*arguments, "--show"))
            ElementTree.fromstring(plan(*arguments, "--format", "svg"))

    def test_colour_is_for_terminals_that_want_it(self):
        def on_terminal(**environment):
            reader, writer = pty.openpty()
            command = ["redist-plan", "[(0)]->[()]", "--mesh", "2", "--show"]
            subprocess.run(command, stdout=writer, env={"PATH": os.environ["PATH"], **environment})
            os.write(writer, b"$")
            text = b""
            while not text.endswith(b"$"):
                text += os.read(reader, 4096)
            os.close(reader)
            os.close(writer)
            return text

        self.assertIn(b"\x1b[", on_terminal(TERM="xterm"))
        self.assertNotIn(b"\x1b", on_terminal(TERM="xterm", NO_COLOR="1"))
        self.assertNotIn("\x1b", plan(*TRANSPOSE, "--show"))

    def test_the_readme_picture_is_current(self):
        path = os.path.join(os.path.dirname(__file__), "../../docs/transpose.svg")
        with open(path) as file:
            self.assertEqual(file.read(), plan(*TRANSPOSE, "--method", "split", "--format", "svg"))


if __name__ == "__main__":
    unittest.main()
