"""Messages between a benchmark and its workers: a line of JSON each, which may hold arrays.

The two ends have different releases of NumPy, whose pickles do not mix.
"""

import base64
import json
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

REPLY = "reply: "  # Sets replies apart from whatever the codes print.


def encode(message: dict[str, Any]) -> str:
    def array(values: np.ndarray) -> dict[str, Any]:
        data = base64.b64encode(np.asarray(values, dtype=float).tobytes())
        return {"shape": values.shape, "base64": data.decode()}

    return json.dumps(message, default=array)


def decode(line: str) -> dict[str, Any]:
    def array(item: dict[str, Any]) -> Any:
        if "base64" not in item:
            return item
        return np.frombuffer(base64.b64decode(item["base64"])).reshape(item["shape"]).copy()

    return json.loads(line, object_hook=array)


def serve(
    *functions: Callable[..., dict[str, Any]],
    requests: Iterable[str] = sys.stdin,
    replies: bool = True,
) -> None:
    """Call the function that each request names, until the requests end."""
    by_name = {function.__name__: function for function in functions}
    for line in requests:
        arguments = decode(line)
        reply = by_name[arguments.pop("function")](**arguments)
        if replies:
            print(REPLY + encode(reply), flush=True)
