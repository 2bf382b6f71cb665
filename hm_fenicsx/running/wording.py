"""Advice is written with the command's flags. For a caller in Python it names arguments."""

import re
from dataclasses import fields

from ..case.settings import EQUATIONS, LINEAR_SOLVERS, METHODS, SCHEMES, Case

_SWITCHES = {
    "restart": "restart=True",
    "overwrite": "overwrite=True (the command's --overwrite)",
    "plot": "plot=True",
}
_ARGUMENTS = {"out", "wall_limit", "cells", "spacing", *(field.name for field in fields(Case))}
_CHOICES = "|".join((*METHODS, *SCHEMES, *LINEAR_SOLVERS, *EQUATIONS))
_FLAG = re.compile(rf"(?<![^\s(])--([a-z][a-z-]*)\b(?!/)(?: (\d+(?:\.\d+)?|{_CHOICES})\b)?")


def for_python(advice: str) -> str:
    """`--t-end` becomes `t_end`, and `--method newton` becomes `method="newton"`."""

    def argument(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        if name in _SWITCHES and not value:
            return _SWITCHES[name]
        if name not in _ARGUMENTS:
            return flag[0]
        if not value:
            return name
        return f"{name}={value}" if value[0].isdigit() else f'{name}="{value}"'

    return _FLAG.sub(argument, advice)
