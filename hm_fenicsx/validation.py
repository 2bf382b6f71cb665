"""Values as people type them, turned into the one form the rest of the package sees."""

import codecs
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import numpy as np

from .errors import InputError, suggestion

T = TypeVar("T")


def number(name: str, value: Any) -> float:
    try:
        if isinstance(value, bool | np.bool_) or np.ndim(value) or np.iscomplexobj(value):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}.") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}.")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, not {result:g}.")
    return result


def non_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must be zero or positive, not {result:g}.")
    return result


def non_negative_or_auto(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        if value.strip().lower() == "auto":
            return "auto"
        try:
            float(value)
        except ValueError:
            raise InputError(f'{name} must be a number or "auto", not {value!r}.') from None
    return non_negative(name, value)


def flag(name: str, value: Any) -> bool:
    if np.ndim(value) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def seed(name: str, value: Any) -> int:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"{name} must be a whole number, zero or more, not {value!r}.")
    return int(value)


def count(name: str, value: Any) -> int:
    result = positive(name, value)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {result:g}.")
    return int(result)


def degree(name: str, value: Any) -> int:
    if (result := count(name, value)) > 3:
        raise InputError(f"{name} must be 1, 2 or 3, not {result}.")
    return result


def pair(name: str, value: Any, each: Callable[[str, Any], T]) -> tuple[T, T]:
    """(x, y) from two values, or from one that stands for both."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = value if isinstance(value, list | tuple) else [value]
    if len(values) not in (1, 2):
        raise InputError(f"{name} must be one number or a pair (x, y), not {value!r}.")
    return each(name, values[0]), each(name, values[-1])


def plain(word: Any) -> str:
    """Without capitals, hyphens and spaces, which users may type as they like."""
    return re.sub(r"[\s_-]", "", str(word)).lower()


def choice(name: str, value: Any, options: Collection[str], aliases: Mapping[str, str] = {}) -> str:
    """The one of `options` that is meant. The keys of `aliases` are `plain`."""
    known = dict(aliases) | {plain(option): option for option in reversed(list(options))}
    key = str(value) if str(value) in options else known.get(plain(value), plain(value))
    if key not in options:
        raise InputError(
            f"{name} must be one of {', '.join(options)}, not {value!r}.{suggestion(key, options)}"
        )
    return key


def wide_encoding(data: bytes) -> str | None:
    """That of a file in UTF-16 or UTF-32, as Windows saves text, which begins in ASCII."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return ("utf-16-le" if data[0] else "utf-16-be") if data[:2].count(0) == 1 else None


class Settings:
    """The base of keyword-only frozen dataclasses whose arguments come from users."""

    def __new__(cls, *positional: Any, **given: Any) -> Any:
        """Name a misspelt or missing argument."""
        known = {f.name: f.default is f.default_factory is MISSING for f in fields(cls)}  # type: ignore[arg-type]
        if positional:
            first = next(iter(known))
            raise InputError(f"{cls.__name__} takes named arguments, such as {first}=...")
        for name in given:
            if name not in known:
                hint = suggestion(name, known) or f" It takes {', '.join(known)}."
                raise InputError(f"{cls.__name__} has no argument {name!r}.{hint}")
        missing = [name for name, required in known.items() if required and name not in given]
        # Copying and unpickling create the object with no arguments at all.
        if missing and given:
            raise InputError(f"{cls.__name__} needs {' and '.join(missing)}.")
        return super().__new__(cls)

    def _clean(self, name: str, cleaner: Callable[..., Any], *arguments: Any) -> None:
        object.__setattr__(self, name, cleaner(name, getattr(self, name), *arguments))
