"""Makes batches of the examples that the trainer's threads leave in a folder."""

import json
import random
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

TYPES = {"F16": torch.half, "F32": torch.float}


def tensors_in(files: Tensor, header: bytes) -> dict[str, Tensor]:
    """Views into `files`, whose rows are the data of safetensors files with one header."""
    views = {}
    for name, entry in json.loads(header).items():
        first, end = entry["data_offsets"]
        values = files[:, first:end].view(TYPES[entry["dtype"]])
        views[name] = values.view(len(files), *entry["shape"]).movedim(0, 1)
    return views


class Examples:
    """A GPU learns faster than CPUs can mix, so a replay buffer fills what is missing."""

    def __init__(self, plan: Any, folder: Path, device: torch.device) -> None:
        self.folder, self.device, self.batch = folder, device, plan["batch"]
        self.least_fresh = -(-self.batch // plan["reuse"])
        self.replay: deque[Tensor] = deque(maxlen=plan["replay"])
        self.random = random.Random(plan["first_example"])
        self.header = b""
        readers = ThreadPoolExecutor(4)
        self.reads = (readers.submit(self.read, it) for it in count(plan["first_example"]))
        self.waiting = deque(next(self.reads) for _ in range(2 * self.batch))

    def read(self, number: int) -> Tensor:
        """An example's bytes, unparsed: Python is too slow to handle each of its tensors."""
        path = self.folder / str(number)
        while not path.exists():
            if not self.folder.exists():
                raise RuntimeError("the trainer has stopped mixing examples")
            time.sleep(0.005)
        with path.open("rb") as file:
            self.header = file.read(int.from_bytes(file.read(8), "little"))
            # Rounding up keeps the rows of a batch aligned.
            size = -(-(path.stat().st_size - file.tell()) // 16) * 16
            example = torch.empty(size, dtype=torch.uint8, pin_memory=self.device.type == "cuda")
            file.readinto(example.numpy().data)
        path.unlink()
        return example

    def draw(self) -> dict[str, Tensor]:
        """The next batch, whose tensors are `[chunks, clips, ...]`."""
        least = max(self.least_fresh, self.batch - len(self.replay))
        fresh: list[Tensor] = []
        while len(fresh) < least or (len(fresh) < self.batch and self.waiting[0].done()):
            fresh.append(self.waiting.popleft().result().to(self.device, non_blocking=True))
            self.waiting.append(next(self.reads))
        clips = fresh + self.random.sample(self.replay, self.batch - len(fresh))
        self.replay.extend(fresh)
        return tensors_in(torch.stack(clips), self.header)
