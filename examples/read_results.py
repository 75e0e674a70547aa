"""Reads the folder of a solve in Python: python3 read_results.py anderson.out

As a check of the format, it sums the state's norm from the stored orbitals and amplitudes.
"""
import json
import sys
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray


def read(dataset: h5py.Dataset, real: bool) -> NDArray[np.complex128]:
    """A complex model's arrays have a last dimension of two."""
    return np.asarray(dataset[()] if real else dataset[()] @ np.array([1, 1j]), dtype=np.complex128)


def main(folder: Path) -> None:
    result = json.loads((folder / "result.json").read_text())
    print("energy", result["energy"], "+-", result["energy_error"])

    with h5py.File(folder / "state.h5") as file:
        header = json.loads(file["header"][()].tobytes())
        real = header["model"]["real"]
        print("format", file.attrs["format"], "with", header["model"]["sites"], "sites")
        if header["active_space"]["form"] == "bogoliubov":
            return
        amplitudes = read(file["states/0/amplitudes"], real)
        overlaps = np.ones((len(amplitudes), len(amplitudes)))
        for block in file["states/0/orbitals"].values():
            orbitals = read(block, real)
            overlaps = overlaps * np.linalg.det(np.einsum("aki,bkj->abij", orbitals.conj(), orbitals))
    norm = (amplitudes.conj() @ overlaps @ amplitudes).real
    print("norm", norm)
    if abs(norm - 1) > 1e-8:
        sys.exit("the state is not normalised")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
