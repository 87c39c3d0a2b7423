"""Runs average.py as a user does."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

MODELS = Path(__file__).parent


class Average(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "mean" / "checkpoint.safetensors"

    def checkpoint(self, step, average, version="1"):
        tensors = {
            "average/layer": np.array(average, np.float32),
            "weight/layer": np.full(len(average), 100, np.float32),
            "moment/layer": np.full(len(average), step, np.float32),
        }
        path = self.folder / f"{step}.safetensors"
        save_file(tensors, path, {"descant.checkpoint": version, "step": str(step)})
        return path

    def run_on(self, *paths):
        command = [sys.executable, MODELS / "average.py", *paths, "--out", self.out]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def assert_refused(self, run, path, cause):
        self.assertEqual(run.returncode, 1)
        self.assertRegex(run.stderr, f"^error: .*{cause}")
        self.assertIn(str(path), run.stderr)

    def test_the_run_goes_on_from_the_mean_with_the_latest_state(self):
        averages = {30: [1, -3], 20: [2, 0], 10: [6, 0]}
        run = self.run_on(*(self.checkpoint(step, it) for step, it in averages.items()))
        self.assertEqual(run.returncode, 0, run.stderr)
        self.assertEqual(
            {name: it.tolist() for name, it in load_file(self.out).items()},
            {"average/layer": [3, -1], "weight/layer": [3, -1], "moment/layer": [30, 30]},
        )
        with safe_open(self.out, "numpy") as file:
            self.assertEqual(file.metadata(), {"descant.checkpoint": "1", "step": "30"})

    def test_the_shipped_checkpoint_is_its_own_mean(self):
        shipped = MODELS / "checkpoint.safetensors"
        run = self.run_on(shipped, shipped)
        self.assertEqual(run.returncode, 0, run.stderr)
        before, after = load_file(shipped), load_file(self.out)
        self.assertEqual(before.keys(), after.keys())
        averages = [name for name in before if name.startswith("average/")]
        self.assertTrue(averages)
        for name in averages:
            np.testing.assert_array_equal(after[name.replace("average/", "weight/")], before[name])

    def test_a_bad_input_is_named_and_nothing_is_written(self):
        latest, text = self.checkpoint(30, [1, 2]), self.folder / "recipe.toml"
        text.write_text("version = 1")
        for path, cause in (
            (self.folder / "missing", "cannot read"),
            (text, "cannot read"),
            (self.checkpoint(20, [1, 2], version="2"), "not a Descant checkpoint"),
            (self.checkpoint(10, [1, 2, 3]), "another network"),
        ):
            with self.subTest(path.name):
                self.assert_refused(self.run_on(latest, path), path, cause)
                self.assertFalse(self.out.exists())

    def test_an_existing_checkpoint_is_kept(self):
        self.out.parent.mkdir()
        self.out.write_text("a run")
        run = self.run_on(self.checkpoint(30, [1]), self.checkpoint(20, [2]))
        self.assert_refused(run, self.out, "exists already")
        self.assertEqual(self.out.read_text(), "a run")
