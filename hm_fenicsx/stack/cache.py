"""The folder for compiled code, which needs no writable home."""

import os
import tempfile
from functools import cache
from pathlib import Path

from ..errors import RunError


@cache
def cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    for folder in (home / "hm_fenicsx", Path(tempfile.gettempdir()) / f"hm_fenicsx-{os.getuid()}"):
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            # The folder holds code that gets loaded, so it must be nobody else's.
            is_own = folder.is_absolute() and folder.stat().st_uid == os.getuid()
            if is_own and not os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
                tempfile.TemporaryFile(dir=folder).close()
                _avoid_unreadable_settings(folder)
                return folder
        except OSError:
            continue
    raise RunError(
        "No folder can hold the compiled forms. Set XDG_CACHE_HOME to one that is writable and "
        "allows programs (not mounted noexec)."
    )


def _avoid_unreadable_settings(instead: Path) -> None:
    """DOLFINx and FFCx accept a missing settings folder, but not one that they may not enter."""
    settings = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    try:
        Path(settings, "dolfinx").stat()
    except FileNotFoundError:
        pass
    except OSError:
        os.environ["XDG_CONFIG_HOME"] = str(instead)
