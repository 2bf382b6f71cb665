"""Pictures and movies on disk. A file appears whole or not at all."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from ..errors import InputError
from ..folder.atomic import replacing
from ..folder.claim import disk_errors
from .movie import Movie
from .needs import require
from .palette import reduced
from .regions import spread
from .sheet import Sheet

_PALETTE_PICTURES, _FLAT_COLOURS, _SHADED_COLOURS = 3, 127, 255
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def save_sheet(sheet: Sheet, path: Path, width: int | None) -> None:
    dpi = (width + 0.01) / sheet.get_figwidth() if width else sheet.dpi
    with _writing(path) as draft:
        sheet.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)


def save_movie(movie: Movie, path: Path, fps: float) -> None:
    write = _write_gif if path.suffix.lower() == ".gif" else _write_mp4
    with _writing(path) as draft:
        write(movie, draft, fps)


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    with disk_errors(path, "Save it somewhere else."):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.absolute()) as draft:
            draft.touch()  # Fail now, not after drawing a whole movie.
            yield draft


def _write_gif(movie: Movie, path: Path, fps: float) -> None:
    # One palette for all frames, and no error diffusion: nothing flickers, and the file is small.
    palette = _palette(movie)
    first, *rest = (
        Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in (map(_dithered, movie) if movie.is_shaded else movie)
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)


def _dithered(picture: np.ndarray) -> np.ndarray:
    """With a fixed, fine pattern that breaks up the bands between a palette's colours."""
    rows, columns = np.arange(picture.shape[0])[:, None], np.arange(picture.shape[1])
    pattern = (_BAYER[rows % 4, columns % 4] * 3 // 4 - 5) * (picture.min(axis=2) < 240)
    return (picture + pattern[..., None]).clip(0, 255).astype(np.uint8)


def _palette(movie: Movie) -> Image.Image:
    """Taken from the pictures themselves, since a lit surface has each colour in many shades."""
    samples = np.vstack([movie.picture(i) for i in spread(len(movie), _PALETTE_PICTURES)])
    colours, _ = reduced(samples, _SHADED_COLOURS if movie.is_shaded else _FLAT_COLOURS)
    # Pillow matches colours coarsely, and would take one that is nearly white for the paper.
    colours = np.vstack([(255, 255, 255), colours[colours.min(axis=1) < 248]])
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours.astype(np.uint8).tobytes())
    return palette


def _write_mp4(movie: Movie, path: Path, fps: float) -> None:
    ffmpeg = require("imageio_ffmpeg")
    try:
        ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise InputError("An .mp4 needs the program ffmpeg. Install it, or save a .gif.") from None
    pictures = iter(movie)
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
