"""The pictures that a page's own code draws."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from ..options import ROOT, Options
from ..pages import follow
from .drawing import shrink


def tutorial(options: Options) -> None:
    _draw("tutorial.md", "tutorial", options)


def recipes(options: Options) -> None:
    _draw("recipes.md", "recipe", options)


def _draw(page: str, prefix: str, options: Options) -> None:
    out, home = options.out.resolve(), Path.cwd()
    os.environ.update(MPLBACKEND="agg")
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        follow(ROOT / "docs" / page, os.environ | {"PYTHONPATH": search_path})
        for picture in Path().glob("*.png"):
            shrink(Path(shutil.copyfile(picture, out / f"{prefix}-{picture.name}")))
        os.chdir(home)
