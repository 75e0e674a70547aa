"""Writes a dict as a job file, with its arrays beside it."""

from __future__ import annotations

import json
import numbers
import os
import re
from pathlib import Path
from typing import Any, Mapping

import numpy as np

from ._errors import InputError
from ._operators import Operator

NAME = "job.toml"


def write(job: Mapping[str, Any], folder: Path) -> Path:
    tables = {name: _completed(table, folder) if name in ("model", "dmft") else table for name, table in job.items()}
    (folder / NAME).write_text("\n".join(_lines(tables, [])) + "\n", encoding="utf-8", errors="replace")
    return folder / NAME


def spelled(path: Any) -> str:
    """A path as the program spells it, which takes its bytes for UTF-8 whatever the locale."""
    return os.fsencode(os.path.abspath(path)).decode("utf-8", "replace")


def without_place(message: str, job: Path) -> str:
    """The lines of a file that the user never saw say nothing."""
    return re.sub(re.escape(spelled(job)) + r"(:\d+)*: ", "", message)


def _completed(table: Any, folder: Path) -> Any:
    if not isinstance(table, Mapping):
        return table
    table = dict(table)
    if isinstance(table.get("hamiltonian"), Operator):
        table.setdefault("kind", "custom")
        table.setdefault("sites", table["hamiltonian"].sites)
    if table.get("file") is not None:
        table["file"] = _file(table["file"], table.get("kind") == "matrix", folder)
    return table


def _file(data: Any, is_matrix: bool, folder: Path) -> Any:
    """Paths are relative to the working folder, and an array stands for the file that would hold it."""
    if isinstance(data, (str, os.PathLike)):
        return spelled(data)
    if isinstance(data, (list, tuple)) and all(isinstance(one, (str, os.PathLike)) for one in data):
        return [spelled(one) for one in data]
    if hasattr(data, "tocoo"):
        return _sparse(data, folder)
    array = np.asarray(data)
    if array.dtype.kind not in "iufc" or array.ndim != 2:
        raise InputError("file must be a path, or an array of numbers with rows and columns")
    array = array if array.imag.any() else array.real.astype(float)
    if is_matrix:
        np.save(folder / "matrix.npy", array)
        return "matrix.npy"
    np.savetxt(folder / "table.dat", array)
    return "table.dat"


def _sparse(matrix: Any, folder: Path) -> str:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    header = f"%%MatrixMarket matrix coordinate complex general\n{entries.shape[0]} {entries.shape[1]} {entries.nnz}"
    rows = np.column_stack([entries.row + 1, entries.col + 1, entries.data.real, entries.data.imag])
    np.savetxt(folder / "matrix.mtx", rows, fmt="%d %d %.17g %.17g", header=header, comments="")
    return "matrix.mtx"


def _lines(table: Mapping[str, Any], path: list[str]) -> list[str]:
    """A value of None leaves its key out."""
    lines = [f"[{'.'.join(path)}]"] if path else []
    for key, value in table.items():
        if value is not None and not isinstance(value, Mapping):
            lines.append(f"{_key(key)} = {_value(value, key)}")
    for key, value in table.items():
        if isinstance(value, Mapping):
            lines += _lines(value, [*path, _key(key)])
    return lines


def _key(key: Any) -> str:
    if not isinstance(key, str):
        raise InputError(f"the keys of a job are strings, and {key!r} is not")
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else _text(key)


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(value: Any, key: str) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, (str, Operator, os.PathLike)):
        return _text(str(value))
    if isinstance(value, Mapping):
        pairs = (f"{_key(name)} = {_value(one, name)}" for name, one in value.items() if one is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, (list, tuple, range)):
        return f"[{', '.join(_value(item, key) for item in value)}]"
    raise InputError(f"{key} cannot be a {type(value).__name__}")
