"""Pictures and movies on disk. A file appears whole or not at all."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from PIL import Image

from ..errors import InputError
from ..folder.atomic import replacing
from ..folder.claim import disk_errors
from .needs import require
from .sheet import Sheet
from .style import COLOUR_MAP

_GIF_COLOURS, _GIF_GREYS = 63, 12  # An odd count has a colour for zero.


def save_sheet(sheet: Sheet, path: Path, width: int | None) -> None:
    dpi = (width + 0.01) / sheet.get_figwidth() if width else sheet.dpi
    with _writing(path) as draft:
        sheet.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)


def save_movie(pictures: Iterator[np.ndarray], path: Path, fps: float) -> None:
    write = _write_gif if path.suffix.lower() == ".gif" else _write_mp4
    with _writing(path) as draft:
        write(pictures, draft, fps)


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    with disk_errors(path, "Save it somewhere else."):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.absolute()) as draft:
            draft.touch()  # Fail now, not after drawing a whole movie.
            yield draft


def _write_gif(pictures: Iterator[np.ndarray], path: Path, fps: float) -> None:
    # One palette for all frames, undithered: nothing flickers, and the file is small.
    colours = colormaps[COLOUR_MAP](np.linspace(0, 1, _GIF_COLOURS), bytes=True)[:, :3]
    greys = np.linspace(255, 0, _GIF_GREYS).astype(np.uint8).repeat(3)
    palette = Image.new("P", (1, 1))
    palette.putpalette(greys.tobytes() + colours.tobytes())
    first, *rest = (
        Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in pictures
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)


def _write_mp4(pictures: Iterator[np.ndarray], path: Path, fps: float) -> None:
    ffmpeg = require("imageio_ffmpeg")
    try:
        ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise InputError("An .mp4 needs the program ffmpeg. Install it, or save a .gif.") from None
    first = next(pictures)
    height, width = (side // 2 * 2 for side in first.shape[:2])  # H.264 takes only even sides.
    writer = ffmpeg.write_frames(
        str(path),
        (width, height),
        fps=fps,
        codec="libx264",
        quality=7,
        macro_block_size=2,
        ffmpeg_log_level="error",
        output_params=["-f", "mp4", "-movflags", "+faststart"],
    )
    with closing(writer):
        writer.send(None)
        for picture in chain([first], pictures):
            writer.send(picture[:height, :width].tobytes())
    try:  # The writer ignores an ffmpeg that fails as it finishes, as on a full disk.
        ffmpeg.count_frames_and_secs(str(path))
    except RuntimeError as error:
        raise OSError("ffmpeg could not finish the movie") from error
