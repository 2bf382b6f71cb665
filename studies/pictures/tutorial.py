"""The tutorial's pictures, drawn by its own code."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from ..options import ROOT, Options
from ..pages import follow
from .drawing import shrink


def tutorial(options: Options) -> None:
    out, home = options.out.resolve(), Path.cwd()
    os.environ.update(MPLBACKEND="agg")
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        follow(ROOT / "docs" / "tutorial.md", os.environ | {"PYTHONPATH": search_path})
        for picture in Path().glob("*.png"):
            shrink(Path(shutil.copyfile(picture, out / f"tutorial-{picture.name}")))
        os.chdir(home)
