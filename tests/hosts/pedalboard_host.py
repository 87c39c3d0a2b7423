"""Drives a VST3 in pedalboard. The argument is a JSON list of steps: a method and its arguments."""

import ctypes
import gc
import json
import os
import struct
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard
from pedalboard.io import AudioFile

IGNORE_X_ERROR = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0)


class MallocCounters(ctypes.Structure):
    """glibc's `struct mallinfo2`."""

    _fields_ = [("counters", ctypes.c_size_t * 10)]


def threads() -> set[int]:
    return {int(name) for name in os.listdir("/proc/self/task")}


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            print(f"It never came true that {what}.", file=sys.stderr, flush=True)
            os._exit(1)
        time.sleep(0.005)


def close_when_open(close: threading.Event, known: set[int]) -> None:
    known = known | {threading.get_native_id()}
    wait_until(lambda: not threads() <= known, "the editor's thread starts")
    close.set()


class Host:
    """The steps act on the plugin that was loaded last."""

    def __init__(self) -> None:
        self.plugins: list[Any] = []
        self.random: np.random.Generator | None = None

    @property
    def plugin(self) -> Any:
        return self.plugins[-1]

    def preload(self, library: str) -> None:
        ctypes.CDLL(library, mode=os.RTLD_NOW | os.RTLD_GLOBAL)

    def load(self, bundle: str) -> None:
        self.plugins.append(pedalboard.load_plugin(bundle))

    def unload(self) -> None:
        self.plugins.pop()
        gc.collect()

    def set(self, name: str, normalized: float) -> None:
        self.plugin.parameters[name.lower()].raw_value = normalized

    def restore(self, path: str) -> None:
        """Hands a state over inside a .vstpreset."""
        state, identity = Path(path).read_bytes(), self.plugin.preset_data[:40]
        chunks = struct.pack("<4si4sqq", b"List", 1, b"Comp", 48, len(state))
        try:
            self.plugin.preset_data = (
                identity + struct.pack("<q", 48 + len(state)) + state + chunks
            )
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
            cuts = np.cumsum(
                self.random.integers(block, 2 * block, audio.shape[1] // block)
            )
            pieces = np.split(padded, cuts, axis=1)
            self.plugin.reset()
            played = [
                self.plugin.process(x, rate, buffer_size=block, reset=False)
                for x in pieces
            ]
            output = np.hstack(played)[:, : audio.shape[1]]
        with AudioFile(target, "w", rate, len(audio), bit_depth=32) as writer:
            writer.write(output)

    def open_editor(self, rounds: int) -> None:
        """Fails unless each round starts threads, and they all end."""
        # Without a window manager JUCE asks about window 0, and Xlib would then exit.
        ctypes.CDLL("libX11.so.6").XSetErrorHandler(IGNORE_X_ERROR)
        # JUCE starts threads of its own with the first window.
        close = threading.Event()
        threading.Timer(1, close.set).start()
        self.plugin.show_editor(close)
        known = threads()
        for _ in range(rounds):
            close = threading.Event()
            threading.Thread(target=close_when_open, args=(close, known)).start()
            self.plugin.show_editor(close)
            wait_until(lambda: threads() <= known, "the editor's threads end")

    def count(self) -> None:
        """Prints the threads, and the bytes that are allocated in mappings and on the heap."""
        mallinfo2 = ctypes.CDLL(None).mallinfo2
        mallinfo2.restype = MallocCounters
        counters = mallinfo2().counters
        print(
            json.dumps({"threads": len(threads()), "bytes": counters[4] + counters[7]})
        )


def main() -> None:
    host = Host()
    for method, *arguments in json.loads(sys.argv[1]):
        getattr(host, method)(*arguments)


if __name__ == "__main__":
    main()
