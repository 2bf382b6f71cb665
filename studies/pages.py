"""Follows a page of the docs as a reader would: saves its files, and runs its commands and code."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"# (\w+\.py)\n")
_ALREADY_DONE = ("scripts/install", "scripts/test", ". .venv/bin/activate")


def blocks(page: Path) -> list[tuple[str, str]]:
    """The language and the text of each block of Python or shell."""
    return _BLOCK.findall(page.read_text())


def commands(block: str) -> Iterator[list[str]]:
    """The words of each command, for this Python, in which the package is installed."""
    for line in block.replace("\\\n", "").splitlines():
        if not line.startswith(_ALREADY_DONE):
            words = shlex.split(line.replace("scripts/run", "python -m hm_fenicsx"), comments=True)
            yield [sys.executable if word == "python" else word for word in words]


def follow(page: Path, environment: dict[str, str]) -> dict[str, object]:
    """In the working folder. Returns the variables of the page's Python blocks, which share them.

    A block that starts with a file's name as a comment is saved, and not run. `environment` is for
    the commands, which would trip on the variables that MPI adds to this process.
    """
    variables: dict[str, object] = {}
    for language, text in blocks(page):
        if language == "sh":
            for words in commands(text):
                subprocess.run(words, env=environment, stdin=subprocess.DEVNULL, check=True)
        elif name := _FILE_NAME.match(text):
            Path(name[1]).write_text(text)
        else:
            exec(compile(text, page.name, "exec"), variables)
    return variables
