"""Averages the weights of checkpoints from one run. It needs numpy and safetensors."""

import argparse
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import load_file, save_file

Tensors = dict[str, np.ndarray]


def read(path: Path) -> tuple[Tensors, dict[str, str]]:
    try:
        with safe_open(path, "numpy") as file:
            metadata = file.metadata() or {}
    except (OSError, SafetensorError) as error:
        raise SystemExit(f"error: cannot read {path}: {error}") from error
    if metadata.get("descant.checkpoint") != "1":
        raise SystemExit(f"error: {path} is not a Descant checkpoint of version 1")
    return load_file(path), metadata


def shapes(tensors: Tensors) -> dict[str, tuple[int, ...]]:
    return {name: it.shape for name, it in tensors.items() if name.startswith("average/")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("latest", type=Path, help="also gives the step and the optimiser's state")
    parser.add_argument("earlier", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True, help="a file that does not exist yet")
    arguments = parser.parse_args()
    if arguments.out.exists():
        raise SystemExit(f"error: {arguments.out} exists already")
    latest, metadata = read(arguments.latest)
    checkpoints = [latest]
    for path in arguments.earlier:
        checkpoints.append(read(path)[0])
        if shapes(checkpoints[-1]) != shapes(latest):
            raise SystemExit(f"error: {path} holds another network than {arguments.latest}")
    for name in shapes(latest):
        mean = np.mean([it[name] for it in checkpoints], axis=0, dtype=np.float64)
        latest[name] = mean.astype(latest[name].dtype)
        latest[name.replace("average/", "weight/", 1)] = latest[name]
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    save_file(latest, arguments.out, metadata)


if __name__ == "__main__":
    main()
