"""checkpoint.npz: where a run resumes, and how much of the other files belongs to that moment."""

import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from . import FORMAT_VERSION
from .atomic import replacing


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """Everything but the fields. docs/run-folder.md describes each entry."""

    format_version: int
    diagnostics: dict[str, float]
    ceiling: float | None
    time_reached: float
    step_seconds: float
    frames: int
    last_frame_time: float
    fields_bytes: int
    diagnostics_bytes: int
    settings: dict[str, Any]
    fingerprints: dict[str, Any]

    def save(self, path: Path, state: np.ndarray) -> None:
        record = json.dumps(asdict(self))
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, record=record, state=state)


def load(path: Path) -> tuple[Checkpoint, np.ndarray]:
    """The checkpoint, and its fields as [field, y, x] or [field, node]."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            record, state = json.loads(archive["record"].item()), archive["state"]
        version = record["format_version"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot restart: {path} is missing or damaged ({error}).") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade hm_fenicsx to restart it.")
    return Checkpoint(**record), state
