"""A scan's folder: scan.json, which lists its values, and a run folder for each combination."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..stack.locking import locked
from . import SUMMARY
from .atomic import replacing
from .claim import LOCK, disk_errors
from .reader import read

INDEX = "scan.json"
FAILURE = "error.txt"  # In a run's folder. A run that fails at its set-up has no summary to say so.
_FORMAT = 1
Values = dict[str, list[Any]]


class Index(NamedTuple):
    """`varying` are the settings that the values change. Runs should agree in all others."""

    values: Values
    varying: set[str]


def label(value: Any) -> str:
    """Values with one label are one value: 1 and 1.0, or 0.3 and 0.1 + 0.2."""
    if isinstance(value, list | tuple):
        return "x".join(map(label, value))
    return f"{value + 0.0:.15g}" if isinstance(value, float) else str(value)


def combinations(values: Values) -> list[dict[str, Any]]:
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def run_name(combination: dict[str, Any]) -> str:
    """Such as `cells=64,drag=0.1`. Other text gives way to a digest, and so do capitals, which
    some file systems do not tell apart."""
    pairs = sorted((name, label(value)) for name, value in combination.items())
    safe = [[re.sub(r"[^a-z0-9_.+-]", "_", part.lower()) for part in pair] for pair in pairs]
    name = ",".join(map("=".join, safe))
    if len(name) <= 200 and list(map(tuple, safe)) == pairs:
        return name
    return f"{name[:200]}~{hashlib.sha256(json.dumps(pairs).encode()).hexdigest()[:10]}"


def read_index(folder: Path) -> Index:
    def reader(path: Path) -> Index:
        index = json.loads(path.read_bytes())
        if index["format_version"] > _FORMAT:
            raise ValueError("it has a later format. Upgrade hm_fenicsx.")
        values = {
            name: [tuple(value) if isinstance(value, list) else value for value in listed]
            for name, listed in index["values"].items()
        }
        return Index(values, set(index["varying"]))

    return read(folder / INDEX, reader)


def differing(settings: Iterable[dict[str, Any]]) -> set[str]:
    """The names of the settings that are not the same in all of these."""
    first, *others = list(settings) or [{}]
    return {name for each in others for name in first | each if first.get(name) != each.get(name)}


def earlier_index(folder: Path, names: Iterable[str]) -> Index:
    """That of the scan that the folder holds, which must be over the same names."""
    if folder.is_file() or (folder / SUMMARY).exists():
        what = "is a file" if folder.is_file() else "holds a single run"
        raise InputError(f"{folder} {what}. A scan needs a folder of its own.")
    if not (folder / INDEX).exists():
        return Index({name: [] for name in names}, set())
    if set((found := read_index(folder)).values) != set(names):
        raise InputError(
            f"{folder} holds a scan over {', '.join(found.values)}, not over {', '.join(names)}. "
            "Give the same names, or another folder."
        )
    return found


def extend(folder: Path, new: Index) -> None:
    """Numbers are kept in order of size, and anything else in the order given."""
    with disk_errors(folder, "Choose another folder."):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder / LOCK, wait=True):
            values, varying = earlier_index(folder, new.values)
            for name, known in values.items():
                for value in new.values[name]:
                    known += [value] * (label(value) not in map(label, known))
                if all(isinstance(value, int | float) for value in known):
                    known.sort()
            with replacing(folder / INDEX) as draft:
                index = {"format_version": _FORMAT, "values": values}
                index["varying"] = sorted(varying | new.varying)
                draft.write_text(json.dumps(index, indent=2) + "\n")


@dataclass(frozen=True)
class Standing:
    """How far one run is. `status` is its summary's, or "failed", or "waiting" if it has none."""

    status: str
    summary: dict[str, Any]
    error: str = ""

    @property
    def has_ended(self) -> bool:
        return self.status in ("finished", "capped")


def standing(folder: Path, t_end: float = 0.0) -> Standing:
    """A run that has finished short of `t_end` is waiting again."""
    summary: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_bytes())
    with suppress(OSError):
        error = (folder / FAILURE).read_text("utf-8").partition("\n")[0]
        if summary.get("status") not in ("finished", "capped"):  # It may have been mended by hand.
            return Standing("failed", summary, error)
    status = summary.get("status", "waiting")
    if status == "finished" and summary["settings"]["t_end"] < t_end:
        status = "waiting"
    return Standing(status, summary, summary.get("error") or "")


def tally(statuses: Iterable[str]) -> str:
    """Such as "3 finished, 1 running"."""
    return ", ".join(f"{count} {status}" for status, count in sorted(Counter(statuses).items()))
