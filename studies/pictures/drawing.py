"""What the pictures share: their runs and their files."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

import hm_fenicsx
from hm_fenicsx.plotting.dispatch import save

from ..cases import shipped


def solved(name: str, folder: Path, cells: int | None = None, **changes: object) -> Path:
    """Run a shipped case, unless the folder holds it already. An interrupted run is continued."""
    has_begun = (folder / "summary.json").exists()
    if has_begun and hm_fenicsx.Result(folder).summary["status"] in ("finished", "capped"):
        return folder
    print(f"Running {folder}", flush=True)
    hm_fenicsx.run(shipped(name, cells, **changes), out=folder, restart=has_begun, quiet=True)
    return folder


def plot(folders: list[Path], picture: Path, **flags: object) -> None:
    """`flags` are those of the plot command, and `titles` to stand for the folders' names."""
    save(folders, picture, **flags)
    if picture.suffix == ".png":
        shrink(picture)
    print(f"Saved {picture}")


def shrink(picture: Path) -> None:
    """Give the file a palette, which halves its size.

    The commonest colours stay exact, or a smooth field would show bands. The others span the rest.
    """
    with Image.open(picture) as opened:
        image = opened.convert("RGB")
    pixels = np.asarray(image) @ (1 << 16, 1 << 8, 1)
    distinct, places, counts = np.unique(pixels.ravel(), return_inverse=True, return_counts=True)
    colours = distinct[:, None] >> (16, 8, 0) & 255
    spanning = image.quantize(128, Image.Quantize.MAXCOVERAGE).getpalette()[: 3 * 128]
    palette = np.vstack([colours[np.argsort(-counts)[:128]], np.reshape(spanning, (-1, 3))])
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    small = Image.fromarray(nearest[places].reshape(pixels.shape))
    small.putpalette(palette.astype(np.uint8).tobytes())
    small.save(picture, optimize=True)
