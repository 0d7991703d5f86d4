"""Shapes as the frames of a GIF."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import picture_worker


def write_gif(path: str | Path, shapes: Sequence[Shape], captions: Sequence[str]) -> None:
    """Write a looping animation with a fixed camera. The shapes may have different meshes."""
    if not shapes or len(shapes) != len(captions):
        raise ValueError("an animation needs at least one shape, and a caption for each")
    picture_worker.draw(_paint, Path(path), shapes, captions)


def _paint(path: Path, shapes: Sequence[Shape], captions: Sequence[str]) -> None:
    save_frames(path, paint_frames(shapes, captions))


def paint_frames(
    shapes: Sequence[Shape], captions: Sequence[str], part: slice = slice(None)
) -> list[np.ndarray]:
    """The pixels of that part of the animation."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from lcn_dolfinx.io.pictures import render, style

    bounds = np.concatenate([render.outermost(shape.points) for shape in shapes])
    frames = []
    figure = style.new_figure(5.2, 4.2, dpi=100)
    ax = style.panel(figure, 0.1, 0.55, 5, 3.55)
    for shape, caption in zip(shapes[part], captions[part], strict=True):
        for artist in [*ax.images, *ax.lines, *figure.texts]:
            artist.remove()
        # The shapes of a resumed study have no set-up, so the marks of creases would come and go.
        render.draw_shape(ax, replace(shape, setup=None), bounds=bounds)
        style.write(figure, 2.6, 0.5, caption, room=5, size=11, ha="center")
        pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()
        frames.append(np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[:, :, :3])
    return frames


def save_frames(path: Path, frames: Sequence[np.ndarray]) -> None:
    from PIL import Image

    height, width, _ = frames[0].shape
    # One palette and no dithering: what stands still then neither flickers nor is stored again.
    strip = Image.fromarray(np.concatenate(frames)).quantize(255)
    first, *rest = (
        strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height)
    )
    milliseconds = [int(np.clip(300 // len(frames), 6, 50)) * 10] * len(rest) + [1500]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
