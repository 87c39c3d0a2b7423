"""Runs `descant split` on sounds in memory, and reads what it wrote."""

import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile


@dataclass
class Split:
    vocals: np.ndarray
    # Rows of time in seconds and frequency in Hz (0 where unvoiced).
    curve: np.ndarray
    # Rows of onset in seconds and MIDI pitch.
    notes: np.ndarray


@dataclass
class Splitter:
    command: list[str]

    def __call__(self, sounds: Sequence[np.ndarray], rate: int) -> list[Split]:
        with tempfile.TemporaryDirectory() as folder:
            inputs, out = Path(folder, "in"), Path(folder, "out")
            inputs.mkdir()
            for index, sound in enumerate(sounds):
                soundfile.write(inputs / f"{index}.wav", sound, rate, subtype="FLOAT")
            run = subprocess.run(
                [*self.command, str(inputs), "--out", str(out)],
                capture_output=True,
                text=True,
                check=False,
            )
            if run.returncode:
                raise SystemExit(run.stderr)
            return [read_split(out / str(index)) for index in range(len(sounds))]


def read_split(folder: Path) -> Split:
    curve = np.loadtxt(folder / "pitch.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    rows = [line.split(",") for line in (folder / "notes.csv").read_text().split()[1:]]
    notes = np.array([(float(row[0]), float(row[2])) for row in rows]).reshape(-1, 2)
    return Split(soundfile.read(folder / "vocals.wav", dtype="float32")[0], curve, notes)
