"""What the pictures share: their runs and their files."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import hm_fenicsx
from hm_fenicsx.plotting.dispatch import save
from hm_fenicsx.plotting.files import save_sheet
from hm_fenicsx.plotting.palette import reduced

from ..cases import shipped


def solved(name: str, folder: Path, cells: int | None = None, **changes: object) -> Path:
    """Run a shipped case, unless the folder holds it already. An interrupted run is continued."""
    has_begun = (folder / "summary.json").exists()
    if has_begun and hm_fenicsx.Result(folder).summary["status"] in ("finished", "capped"):
        return folder
    print(f"Running {folder}", flush=True)
    hm_fenicsx.run(shipped(name, cells, **changes), out=folder, restart=has_begun, quiet=True)
    return folder


def plot(folders: list[Path], picture: Path, crop: Any = None, **flags: Any) -> None:
    """`flags` are those of the plot command, and `titles` to stand for the folders' names.

    `crop` is the range of x and that of y to show.
    """
    sheet = save(folders, picture, **flags)
    if crop:
        for axes in sheet.get_axes():
            axes.set(xlim=crop[0], ylim=crop[1])
            for walls in axes.collections:
                walls.set_clip_on(True)
        sheet.settle()
        save_sheet(sheet, picture, flags.get("width"))
    if picture.suffix == ".png":
        shrink(picture)
    print(f"Saved {picture}")


def shrink(picture: Path) -> None:
    """Give the file a palette, which halves its size."""
    with Image.open(picture) as image:
        palette, entries = reduced(np.asarray(image.convert("RGB")), 256)
    small = Image.fromarray(entries)
    small.putpalette(palette.tobytes())
    small.save(picture, optimize=True)
