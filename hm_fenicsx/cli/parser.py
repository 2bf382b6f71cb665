"""An argument parser whose mistakes are InputErrors that suggest the right flag."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import InputError, suggestion


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a new flag makes it ambiguous.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        # argparse would take -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    @property
    def flags(self) -> list[str]:
        return [flag for flag in self._option_string_actions if flag.startswith("--")]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See --help.")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        for word in words:
            if word == "--":
                break
            flag = word.partition("=")[0]
            # Word processors turn two hyphens into a dash.
            if flag.startswith(("--", "–", "—")) and flag not in self.flags:
                hint = suggestion(f"--{flag.lstrip('-–—')}", self.flags) or " See --help."
                raise InputError(f"Unknown flag {flag}.{hint}")
        return self.parse_intermixed_args(words)
