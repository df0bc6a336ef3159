"""What `render` does."""

import warnings
from typing import Any

import numpy as np

from nifgym._pictures.dashboard import Dashboard
from nifgym._settings import Settings


class Viewer:
    """A dashboard, and for `human` mode a Matplotlib window that shows its frames."""

    def __init__(self, settings: Settings) -> None:
        self.dashboard = Dashboard(settings)
        self._image: Any = None
        self._showing = True

    def show(self, frame: np.ndarray, seconds: float) -> None:
        """Show `frame` for a while. With no display, or once the window is closed, do nothing."""
        from matplotlib import pyplot

        if self._showing and self._image is None:
            window = pyplot.figure("nifgym", figsize=(frame.shape[1] / 100, frame.shape[0] / 100))
            panel = window.add_axes((0, 0, 1, 1))
            panel.set_axis_off()
            self._image = panel.imshow(frame)
            if window.canvas.required_interactive_framework is None:
                warnings.warn(
                    "render_mode='human' found no display, so it shows nothing. Use 'rgb_array'.",
                    stacklevel=3,
                )
                self.close()
        if self._showing and pyplot.fignum_exists(self._image.figure.number):
            self._image.set_data(frame)
            pyplot.pause(seconds)

    def close(self) -> None:
        if self._image is not None:
            from matplotlib import pyplot

            pyplot.close(self._image.figure)
        self._showing = False
