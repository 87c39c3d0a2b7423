"""Takes the trainer's steps on a GPU. `src/train/pytorch/` starts it as `learner.py FOLDER`.

The folder holds the plan, the constants, the checkpoint and the examples. Each line of standard
input is a request in JSON, and gets one line in reply.
"""

import json
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

import torch
from examples import Examples
from network import Network
from objective import Objective
from optimiser import Optimiser
from recurrent import HAS_TRITON
from safetensors.torch import load, save_file
from torch import Tensor

# The first steps compile kernels and allocate workspaces, which a CUDA graph cannot record.
WARM_UP_STEPS = 3


class Learner:
    def __init__(self, folder: Path) -> None:
        self.plan = plan = json.loads((folder / "plan.json").read_text())
        self.device = torch.device(plan["device"])
        self.is_on_gpu = self.device.type == "cuda"
        if self.is_on_gpu:
            # The trainer's threads need the cores for mixing.
            torch.set_num_threads(1)
            torch.backends.cuda.matmul.allow_tf32 = True
            torch.cuda.set_device(self.device.index or 0)
            torch.cuda.set_stream(torch.cuda.Stream())
        constants, saved = (
            {name: it.to(self.device) for name, it in load((folder / file).read_bytes()).items()}
            for file in ["constants", "checkpoint"]
        )
        self.network = Network(plan["nodes"], constants)
        self.objective = Objective(plan, constants["slots"])
        self.optimiser = Optimiser(plan, saved)
        self.examples = Examples(plan, folder / "examples", self.device)
        self.batch: dict[str, Tensor] = {}
        # A step reads only these tensors, so it can be replayed once they are overwritten.
        self.inputs: dict[str, Tensor] = {}
        self.graph: torch.cuda.CUDAGraph | None = None
        self.steps_taken = 0
        # The papers' networks spend their time in cuDNN, which compiling does not speed up.
        is_compiled = self.is_on_gpu and HAS_TRITON and not plan["is_block_wise"]
        self.fast_forward = torch.compile(self.forward, dynamic=False, disable=not is_compiled)

    def forward(self, weights: dict[str, Tensor]) -> Tensor:
        return self.objective.loss(self.network.run(weights, self.inputs), self.inputs)

    def compute(self) -> Tensor:
        weights = self.optimiser.weights()
        # The first step creates the states, so compiling it would mean compiling twice.
        loss = (self.fast_forward if self.steps_taken > 1 else self.forward)(weights)
        taken = self.optimiser.step(loss, weights, self.network.measured, self.inputs["schedule"])
        self.network.advance()
        return torch.where(taken, loss.detach(), torch.nan)

    def step(self, inputs: dict[str, Tensor]) -> Tensor:
        if not self.inputs:
            self.inputs = {k: torch.empty_like(it, dtype=torch.float) for k, it in inputs.items()}
        for name, tensor in inputs.items():
            self.inputs[name].copy_(tensor)
        self.steps_taken += 1
        if not self.is_on_gpu or self.steps_taken <= WARM_UP_STEPS:
            return self.compute()
        if self.graph is None:
            # A step is thousands of small kernels, which Python cannot launch fast enough.
            self.graph, stream = torch.cuda.CUDAGraph(), torch.cuda.current_stream()
            with torch.cuda.graph(self.graph, stream=stream, capture_error_mode="thread_local"):
                self.loss = self.compute()
        self.graph.replay()
        return self.loss.clone()

    def learn(self, steps: list[Any]) -> list[float | None]:
        """Each step's loss, or `None` where the step was skipped."""
        fields = {
            name: torch.tensor([step[name] for step in steps], device=self.device)
            for name in ["keep", "schedule"]
        }
        losses, finished = [], []
        for index, step in enumerate(steps):
            if step["chunk"] == 0 or not self.batch:
                self.batch = self.examples.draw()
            inputs = {name: it[step["chunk"]] for name, it in self.batch.items()}
            losses.append(self.step(inputs | {name: it[index] for name, it in fields.items()}))
            if self.is_on_gpu:
                # Running further ahead would draw each batch before its fresh examples are mixed.
                finished.append(torch.cuda.Event(blocking=True))
                finished[-1].record()
                finished[max(index - 1, 0)].synchronize()
        return [it.item() if it.isfinite() else None for it in torch.stack(losses).cpu()]


def requests() -> Iterator[Any]:
    """Ends the process when the trainer has gone, even while a step waits for its examples."""
    lines: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            lines.put(line)
        os._exit(0)

    Thread(target=listen, daemon=True).start()
    while True:
        yield json.loads(lines.get())


def serve(folder: Path) -> None:
    learner = Learner(folder)
    for request in requests():
        if request == "save":
            save_file(learner.optimiser.save(), folder / "checkpoint", learner.plan["metadata"])
            print("[]", flush=True)
        else:
            print(json.dumps(learner.learn(request)), flush=True)


if __name__ == "__main__":
    # After Ctrl-C the trainer still asks for a last checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        serve(Path(sys.argv[1]))
    except Exception as error:  # noqa: BLE001
        # A normal exit would wait for the threads that are reading examples.
        sys.excepthook(type(error), error, error.__traceback__)
        os._exit(1)
