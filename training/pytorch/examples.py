"""Makes batches of the examples that the trainer's threads leave in a folder."""

import random
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor

# Each tensor's first axis counts the example's chunks.
Example = dict[str, Tensor]


class Examples:
    """A GPU learns faster than CPUs can mix, so a replay buffer fills what is missing."""

    def __init__(self, plan: Any, folder: Path, device: torch.device) -> None:
        self.folder, self.device, self.batch = folder, device, plan["batch"]
        self.least_fresh = -(-self.batch // plan["reuse"])
        self.replay: deque[Example] = deque(maxlen=plan["replay"])
        self.random = random.Random(plan["first_example"])
        readers = ThreadPoolExecutor(4)
        self.reads = (readers.submit(self.read, it) for it in count(plan["first_example"]))
        self.waiting = deque(next(self.reads) for _ in range(2 * self.batch))

    def read(self, number: int) -> Example:
        path = self.folder / str(number)
        while not path.exists():
            if not self.folder.exists():
                raise RuntimeError("the trainer has stopped mixing examples")
            time.sleep(0.005)
        # Both calls copy, which frees the file from its memory map so that it can be removed.
        copy = Tensor.pin_memory if self.device.type == "cuda" else Tensor.clone
        example = {name: copy(tensor) for name, tensor in load_file(path).items()}
        path.unlink()
        return example

    def draw(self) -> Example:
        """The next batch, whose tensors are `[chunks, clips, ...]`."""
        least = max(self.least_fresh, self.batch - len(self.replay))
        fresh: list[Example] = []
        while len(fresh) < least or (len(fresh) < self.batch and self.waiting[0].done()):
            example = self.waiting.popleft().result()
            self.waiting.append(next(self.reads))
            fresh.append({k: it.to(self.device, non_blocking=True) for k, it in example.items()})
        clips = fresh + self.random.sample(self.replay, self.batch - len(fresh))
        self.replay.extend(fresh)
        return {name: torch.stack([clip[name] for clip in clips], 1) for name in clips[0]}
