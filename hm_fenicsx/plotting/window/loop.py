"""A pyvista window with its keys and its event loop."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import pyvista

from ...analysis.run import Run
from ..sheet import Sheet
from ..style import names

_IDLE_SECONDS = 0.015


def show_sheet(sheet: Sheet, runs: Sequence[Run]) -> None:
    """matplotlib's own windows need a toolkit, such as Tk, that may not be installed."""
    width, height = sheet.get_size_inches()
    sheet.set_dpi(min(100, 1300 / width, 800 / height))
    window = Window((round(width * sheet.dpi), round(height * sheet.dpi)))
    window.title = ", ".join(names(runs))
    window.plotter.add_chart(pyvista.ChartMPL(sheet, redraw_on_render=False))
    window.plotter.iren.interactor.SetInteractorStyle(None)
    window.run(lambda: False)


class Window:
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
