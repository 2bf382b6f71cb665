"""What the pictures share: their runs and their files."""

from pathlib import Path

from PIL import Image

import hm_fenicsx
from hm_fenicsx.cli import plot as command

from ..cases import shipped


def solved(name: str, folder: Path, cells: int | None = None, **changes: object) -> Path:
    """Run a shipped case, unless the folder holds it already. An interrupted run is continued."""
    has_begun = (folder / "summary.json").exists()
    if has_begun and hm_fenicsx.Result(folder).summary["status"] in ("finished", "capped"):
        return folder
    print(f"Running {folder}", flush=True)
    hm_fenicsx.run(shipped(name, cells, **changes), out=folder, restart=has_begun, quiet=True)
    return folder


def plot(folders: list[Path], flags: str, picture: Path) -> None:
    command.main([*map(str, folders), *flags.split(), "--save", str(picture)])
    if picture.suffix == ".png":
        shrink(picture)


def shrink(picture: Path) -> None:
    """A palette makes the file a third of the size, and these pictures have few colours."""
    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(
            256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
        )
    small.save(picture, optimize=True)
