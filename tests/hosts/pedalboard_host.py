"""Drives a VST3 in pedalboard. The argument is a JSON list of steps: a method and its arguments."""

import ctypes
import gc
import json
import os
import struct
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard
from pedalboard.io import AudioFile


class MallocCounters(ctypes.Structure):
    """glibc's `struct mallinfo2`."""

    _fields_ = [("counters", ctypes.c_size_t * 10)]


class Host:
    """One plugin at a time."""

    def __init__(self) -> None:
        self.plugin: Any = None
        self.random: np.random.Generator | None = None

    def preload(self, library: str) -> None:
        ctypes.CDLL(library, mode=os.RTLD_NOW | os.RTLD_GLOBAL)

    def load(self, bundle: str) -> None:
        self.plugin = pedalboard.load_plugin(bundle)

    def unload(self) -> None:
        self.plugin = None
        gc.collect()

    def set(self, name: str, normalized: float) -> None:
        self.plugin.parameters[name.lower()].raw_value = normalized

    def restore(self, path: str) -> None:
        """Hands a state over inside a .vstpreset."""
        state, identity = Path(path).read_bytes(), self.plugin.preset_data[:40]
        chunks = struct.pack("<4si4sqq", b"List", 1, b"Comp", 48, len(state))
        try:
            self.plugin.preset_data = identity + struct.pack("<q", 48 + len(state)) + state + chunks
        except RuntimeError as refusal:
            print(refusal, file=sys.stderr)

    def vary_blocks(self) -> None:
        self.random = np.random.default_rng(1)

    def render(self, source: str, target: str, block: int) -> None:
        with AudioFile(source) as reader:
            audio, rate = reader.read(reader.frames), reader.samplerate
        if self.random is None:
            output = self.plugin.process(audio, rate, buffer_size=block)
        else:
            # Each piece ends in a short block. The silence brings out the end.
            padded = np.pad(audio, ((0, 0), (0, int(rate))))
            cuts = np.cumsum(self.random.integers(block, 2 * block, audio.shape[1] // block))
            pieces = np.split(padded, cuts, axis=1)
            self.plugin.reset()
            played = [self.plugin.process(x, rate, buffer_size=block, reset=False) for x in pieces]
            output = np.hstack(played)[:, : audio.shape[1]]
        with AudioFile(target, "w", rate, len(audio), bit_depth=32) as writer:
            writer.write(output)

    def count(self) -> None:
        """Prints the threads, and the bytes that are allocated in mappings and on the heap."""
        mallinfo2 = ctypes.CDLL(None).mallinfo2
        mallinfo2.restype = MallocCounters
        counters = mallinfo2().counters
        threads = len(os.listdir("/proc/self/task"))
        print(json.dumps({"threads": threads, "bytes": counters[4] + counters[7]}))


def main() -> None:
    host = Host()
    for method, *arguments in json.loads(sys.argv[1]):
        getattr(host, method)(*arguments)


if __name__ == "__main__":
    main()
