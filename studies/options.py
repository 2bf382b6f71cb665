"""The flags of the command, which every section is given."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True, kw_only=True)
class Options:
    """`python -m studies --help` describes each."""

    runs: Path = Path("runs/studies")
    out: Path = ROOT / "docs" / "images"
    t_end: float = 300.0
    turns: int | None = None
    brief: bool = False
    rows: list[str] | None = None
    trial: bool = False
    revision: str | None = None
