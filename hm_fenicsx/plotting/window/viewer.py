"""The window of one run: what its keys do, and when it draws."""

from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

from ...analysis.names import WITH_BACKGROUND
from ...analysis.run import Run
from ...errors import InputError
from ..frames import chosen_field
from ..options import CONTOURS, Options
from ..scales import Extent, Scale, keep_one_side
from ..style import names
from .controls import Controls
from .loop import Window
from .playback import Playback
from .scene import Scene

_SIZE = (960, 760)
_FIELD_KEYS = {"u": "u", "w": "w", "p": "pv"}


def show_run(run: Run, options: Options) -> None:
    """Returns when the window is closed."""
    playback = Playback(run, options.time[0] if options.time else None, options.fps)
    window = Window(_SIZE)
    window.run(_Viewer(window, playback, options, names([run])[0]).refresh)


class _Viewer:
    """Keys and the slider only note what is wanted, so a burst of them costs one picture."""

    def __init__(self, window: Window, playback: Playback, options: Options, name: str) -> None:
        self._window, self._playback, self._options, self._name = window, playback, options, name
        self._field = chosen_field(playback.frames.run, options.field)
        self._surface, self._contours = options.surface, options.contours
        self._held = Scale(-options.limit, options.limit) if options.limit else None
        self._signs: dict[tuple[Any, str], dict[int, Extent]] = {}
        self._shown: tuple[Any, ...] = ()
        self._scene = Scene(window.plotter)
        self._controls = Controls(window.plotter, self._scene.margin, playback.seek)
        window.keys |= {
            "space": playback.toggle,
            "left": partial(playback.step, -1),
            "right": partial(playback.step, 1),
            "home": partial(playback.seek, 0),
            "end": partial(playback.seek, 1),
            **{key: partial(self._choose, field) for key, field in _FIELD_KEYS.items()},
            "f": self._next_field,
            "s": self._toggle_surface,
            "l": self._toggle_contours,
            "c": self._toggle_hold,
            "r": self._scene.reset_camera,
        }

    def refresh(self) -> bool:
        playback = self._playback
        is_new = playback.update()
        # Another run may have taken the folder.
        if self._field not in playback.fields + WITH_BACKGROUND:
            self._choose(playback.fields[0])
        wanted = (self._field, self._surface, self._contours, self._held, playback.state)
        if not is_new and wanted == self._shown:
            return self._scene.follow_camera()
        # While a new run replaces the files there is nothing to read. The last picture stays.
        with suppress(*((InputError, OSError) if self._shown else ())):
            self._shown = wanted
            self._draw()
        return True

    def _draw(self) -> None:
        playback, frames, field = self._playback, self._playback.frames, self._field
        frame = frames.read(field, playback.time, with_potential=self._contours > 0)
        caption = frames.caption(field, with_potential=self._contours > 0)
        scale = self._held or self._fitting(Extent.of(frame.values))
        colour_map = scale.colour_map(self._options.cmap)
        self._scene.draw(frames.region, frame, scale, colour_map, self._surface, self._contours)
        self._controls.show(playback, caption, self._held is not None)
        self._controls.colour_bar.show(scale, colour_map)
        view = "surface" if self._surface else "map"
        self._window.title = (
            f"{self._name} | {field} {view} | t = {playback.time:.6g} | {playback.state}"
        )

    def _fitting(self, extent: Extent) -> Scale:
        """Once a field has shown both signs it keeps a centred scale, so the colours never flip."""
        frames, field = key = self._playback.frames, self._field
        if key not in self._signs:
            last = Extent.of(frames.read(field, self._playback.times[-1]).values)
            self._signs[key] = {last.sign: last} if last.peak else {}
        if extent.peak:
            self._signs[key][extent.sign] = extent
        return Scale.fitting([extent], keep_one_side(list(self._signs[key].values())))

    def _choose(self, field: str) -> None:
        if field != self._field:  # Another field has another scale.
            self._field, self._held = field, None

    def _next_field(self) -> None:
        fields = self._playback.fields
        following = dict(pairwise(fields))
        self._choose(following.get(self._field, fields[0]))

    def _toggle_surface(self) -> None:
        self._surface = not self._surface

    def _toggle_contours(self) -> None:
        self._contours = 0 if self._contours else self._options.contours or CONTOURS

    def _toggle_hold(self) -> None:
        if self._held:
            self._held = None
            return
        with suppress(InputError, OSError):  # Read anew: the keys before may not be drawn yet.
            frame = self._playback.frames.read(self._field, self._playback.time)
            self._held = self._fitting(Extent.of(frame.values))
