"""The pyvista windows: their keys and their event loop."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pyvista

from ..result import Result
from .controls import Controls
from .options import Options
from .playback import Playback
from .scene import Scene
from .sheet import Sheet
from .style import colour_limit, names, peak

_SIZE = (960, 760)
_IDLE_SECONDS = 0.015


def show_run(result: Result, options: Options) -> None:
    """Returns when the window is closed."""
    playback = Playback(result, options.time[0] if options.time else None, options.fps)
    window = _Window(_SIZE)
    window.run(_Viewer(window, playback, options, names([result])[0]).refresh)


def show_sheet(sheet: Sheet, results: Sequence[Result]) -> None:
    """matplotlib's own windows need a toolkit, such as Tk, that may not be installed."""
    width, height = sheet.get_size_inches()
    sheet.set_dpi(min(100, 1300 / width, 800 / height))
    window = _Window((round(width * sheet.dpi), round(height * sheet.dpi)))
    window.title = ", ".join(names(results))
    window.plotter.add_chart(pyvista.ChartMPL(sheet, redraw_on_render=False))
    window.plotter.iren.interactor.SetInteractorStyle(None)
    window.run(lambda: False)


class _Window:
    def __init__(self, size: tuple[int, int]) -> None:
        self.plotter: Any = pyvista.Plotter(
            window_size=list(size), off_screen=False, notebook=False, lighting="none"
        )
        self.plotter.set_background("white")
        self.plotter.add_light(pyvista.Light(position=(-0.5, 0.8, 1), light_type="camera light"))
        self.plotter.iren.clear_key_event_callbacks()
        self.title = ""
        self._is_open = True
        self.keys: dict[str, Callable[[], None]] = {"q": self._close, "escape": self._close}
        self.observe("KeyPressEvent", self._press)
        self.observe("ExitEvent", self._close)

    def observe(self, event: str, action: Callable[[], None]) -> None:
        self.plotter.iren.interactor.AddObserver(event, lambda *_: action())

    def run(self, refresh: Callable[[], bool]) -> None:
        """`refresh` returns whether it changed the picture.

        VTK's own loop would swallow Ctrl-C, and every error raised in a callback.
        """
        plotter = self.plotter
        try:
            refresh()
            title = self.title
            plotter.show(title=f"hm_fenicsx: {title}", interactive_update=True)
            while self._is_open:
                if refresh():
                    plotter.render()
                if title != self.title:
                    title = self.title
                    plotter.render_window.SetWindowName(f"hm_fenicsx: {title}")
                time.sleep(_IDLE_SECONDS)
                plotter.iren.interactor.ProcessEvents()
        finally:
            plotter.close()

    def _press(self) -> None:
        if action := self.keys.get((self.plotter.iren.interactor.GetKeySym() or "").lower()):
            action()

    def _close(self) -> None:
        self._is_open = False


class _Viewer:
    """Keys and the slider only note what is wanted, so a burst of them costs one picture."""

    def __init__(self, window: _Window, playback: Playback, options: Options, name: str) -> None:
        self._window, self._playback, self._name = window, playback, name
        self._field, self._surface, self._held = options.field, options.surface, options.limit
        self._shown: tuple[Any, ...] = ()
        self._scene = Scene(window.plotter)
        self._controls = Controls(window.plotter, playback.seek)
        window.observe("ConfigureEvent", self._resized)
        self._size = _SIZE
        window.keys |= {
            "space": playback.toggle,
            "left": partial(playback.step, -1),
            "right": partial(playback.step, 1),
            "home": partial(playback.seek, 0),
            "end": partial(playback.seek, 1),
            "u": partial(self._choose, "u"),
            "w": partial(self._choose, "w"),
            "p": partial(self._choose, "pv"),
            "s": self._toggle_surface,
            "c": self._toggle_hold,
            "r": self._reset_view,
        }

    def refresh(self) -> bool:
        playback = self._playback
        is_new = playback.update()
        wanted = (self._field, self._surface, self._held, playback.state)
        if not is_new and wanted == self._shown:
            return False
        self._shown = wanted
        frame, limit = playback.frame, self._limit()
        self._scene.draw(frame, self._field, limit, self._surface)
        self._controls.show(playback, frame.caption(self._field), limit, self._held is not None)
        view = "surface" if self._surface else "map"
        self._window.title = (
            f"{self._name} | {self._field} {view} | t = {frame.time:.6g} | {playback.state}"
        )
        return True

    def _limit(self) -> float:
        return self._held or colour_limit(peak(self._playback.frame.values(self._field)))

    def _choose(self, field: str) -> None:
        if field != self._field:  # Another field has another scale.
            self._field, self._held = field, None

    def _toggle_surface(self) -> None:
        self._surface = not self._surface

    def _toggle_hold(self) -> None:
        self._held = None if self._held else self._limit()

    def _reset_view(self) -> None:
        self._scene.reset_camera()
        self._shown = ()

    def _resized(self) -> None:
        # Moving the window sends the same event, and must not undo a zoom.
        if (size := tuple(self._window.plotter.window_size)) != self._size:
            self._size, self._shown = size, ()
            self._scene.fit()
