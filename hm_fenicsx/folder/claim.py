"""Choosing a run folder and keeping other runs out of it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, islice, takewhile
from pathlib import Path

from ..errors import InputError, RunError
from ..stack.locking import locked
from . import CHECKPOINT, DIAGNOSTICS, FIELDS, SUMMARY
from .atomic import draft_of
from .frames import count_frames

LOCK = ".lock"
_OWN_FILES = (SUMMARY, DIAGNOSTICS, FIELDS, CHECKPOINT)  # In the order they are removed.
_DEFAULT_PARENT = Path("runs")


@contextmanager
def disk_errors(folder: Path, advice: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"Cannot write to {folder}: {error.strerror or error}. {advice}") from error


def claim(stack: ExitStack, out: Path | None, name: str, *, overwrite: bool, restart: bool) -> Path:
    """The run's folder, locked until `stack` closes. Nothing in it is changed yet."""
    with disk_errors(out or _DEFAULT_PARENT, "Choose another folder with --out."):
        if out is None and not (overwrite or restart):
            return next(path for path in _numbered(name) if _is_free(path) and _lock(stack, path))
        folder = out or (_newest(name) if restart else _DEFAULT_PARENT / name)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. --out needs a folder.")
        if not _lock(stack, folder):
            raise InputError(
                f"Another run is writing to {folder}. Stop it, or choose another --out."
            )
        summary = folder / SUMMARY
        text = summary.read_bytes() if summary.is_file() else b""
        if text and b"format_version" not in text:
            raise InputError(f"hm_fenicsx did not write {summary}. Choose another --out.")
        if not (overwrite or restart or _is_free(folder)):
            raise InputError(
                f"{folder} already holds a run. Use --restart to continue it, --overwrite to "
                "replace it, or another --out."
            )
        return folder


def has_begun(folder: Path) -> bool:
    """False if a run was killed before its first files were complete, or never started."""
    if (folder / SUMMARY).exists():
        return True
    if (folder / FIELDS).exists() and count_frames(folder / FIELDS) > 1:
        return True
    with suppress(FileNotFoundError), (folder / DIAGNOSTICS).open("rb") as table:
        return len(list(islice(table, 3))) > 2
    return False


def clear(folder: Path) -> None:
    """Remove the files that a run writes, and no others."""
    for name in _OWN_FILES:
        (folder / name).unlink(missing_ok=True)
        draft_of(folder / name).unlink(missing_ok=True)


def _is_free(folder: Path) -> bool:
    return not folder.is_file() and not any((folder / name).exists() for name in _OWN_FILES)


def _numbered(name: str) -> Iterator[Path]:
    return (_DEFAULT_PARENT / (f"{name}-{n:03}" if n > 1 else name) for n in count(1))


def _newest(name: str) -> Path:
    # The first hundred may have gaps. Past them, only the unbroken series is ours: not name-128.
    series = _numbered(name)
    runs = [*filter(Path.is_dir, islice(series, 99)), *takewhile(Path.is_dir, series)]

    def last_written(folder: Path) -> tuple[float, str]:
        files = [folder / file for file in (*_OWN_FILES, LOCK)]
        times = [file.stat().st_mtime for file in files if file.exists()]
        return max(times, default=0), folder.name

    return max(runs, key=last_written, default=_DEFAULT_PARENT / name)


def _lock(stack: ExitStack, folder: Path) -> bool:
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        stack.enter_context(locked(folder / LOCK, wait=False))
    except BlockingIOError:
        return False
    stack.callback(_remove_if_unused, folder, created)
    return True


def _remove_if_unused(folder: Path, created: list[Path]) -> None:
    """A run refused at set-up leaves nothing behind."""
    with suppress(OSError):
        if _is_free(folder):
            (folder / LOCK).unlink()
            for path in created:
                path.rmdir()
