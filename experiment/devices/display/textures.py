"""Drawing sprites into the current OpenGL context.

PsychoPy's ImageStim converts each new image to floats and rebuilds its texture, which is several
times too slow for three videos. Bytes are uploaded here as they are, and only when they change.
"""

import ctypes
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyglet.gl

from .arrangement import Rect
from .screens import Sprite

_gl: Any = pyglet.gl
_BUDGET_BYTES = 96 * 2**20
_MIN_KEPT = 24


@dataclass
class _Texture:
    name: Any
    shape: tuple[int, ...]
    version: int
    n_bytes: int
    source: Callable[[], object] = lambda: None
    """A weak reference to its pixels. Once they are gone, the texture can be deleted."""


class Painter:
    """Draws sprites into one window, and caches their textures."""

    def __init__(self, size_px: tuple[int, int], pixel_ratio: float) -> None:
        self._size_px, self._pixel_ratio = size_px, pixel_ratio
        self._textures: OrderedDict[Hashable, _Texture] = OrderedDict()
        self._screen = Rect(0, 0, *size_px)
        self._source = _gl.GLuint()
        """The framebuffer through which a texture is copied."""
        self._can_copy = pixel_ratio == 1 and self._try_copying()

    def _try_copying(self) -> bool:
        """Whether the driver copies a texture to this window, the right way up."""
        if not _gl.gl_info.have_extension("GL_ARB_framebuffer_object"):
            return False
        wanted = np.array([[(255, 0, 0)], [(0, 0, 255)]], np.uint8)
        found = np.zeros_like(wanted)
        # A window that a driver's settings have made multisampled may refuse a copy.
        with suppress(_gl.GLException):
            _gl.glGenFramebuffers(1, ctypes.byref(self._source))
            self.paint(self._screen, (0, 0, 0))
            self.load(sprite := Sprite(object(), "", wanted, (0, 0, 1, 2)))
            self._copy(sprite)
            _gl.glPixelStorei(_gl.GL_PACK_ALIGNMENT, 1)
            box = (0, self._size_px[1] - 2, 1, 2)
            _gl.glReadPixels(*box, _gl.GL_RGB, _gl.GL_UNSIGNED_BYTE, found.ctypes.data)
        _gl.glGetError()
        return np.array_equal(found[::-1], wanted)

    def paint(self, rect: Rect, color: tuple[int, ...], sprites: Sequence[Sprite] = ()) -> None:
        """Fills a screen with a colour, and draws the sprites over it."""
        self._confine(rect)
        whole = Rect(0, 0, rect.width, rect.height)
        if not any(sprite.is_opaque and Rect(*sprite.rect).covers(whole) for sprite in sprites):
            _gl.glClearColor(*(part / 255 for part in color[:3]), 1.0)
            _gl.glClear(_gl.GL_COLOR_BUFFER_BIT)
        for sprite in sprites:
            self._draw(sprite)

    def _confine(self, rect: Rect) -> None:
        self._screen = rect
        box = (rect.x, self._size_px[1] - rect.y - rect.height, rect.width, rect.height)
        box = tuple(round(side * self._pixel_ratio) for side in box)
        _gl.glViewport(*box)
        _gl.glScissor(*box)
        _gl.glEnable(_gl.GL_SCISSOR_TEST)
        _gl.glDisable(_gl.GL_DEPTH_TEST)
        _gl.glMatrixMode(_gl.GL_PROJECTION)
        _gl.glLoadIdentity()
        _gl.glOrtho(0, rect.width, rect.height, 0, -1, 1)
        _gl.glMatrixMode(_gl.GL_MODELVIEW)
        _gl.glLoadIdentity()

    def _draw(self, sprite: Sprite) -> None:
        self.load(sprite)
        left, top, width, height = sprite.rect
        is_stretched = sprite.pixels.shape[:2] != (height, width) or self._pixel_ratio != 1
        if self._can_copy and sprite.is_opaque and not is_stretched:
            return self._copy(sprite)
        (_gl.glDisable if sprite.is_opaque else _gl.glEnable)(_gl.GL_BLEND)
        _gl.glBlendFunc(_gl.GL_SRC_ALPHA, _gl.GL_ONE_MINUS_SRC_ALPHA)
        _gl.glEnable(_gl.GL_TEXTURE_2D)
        # Without a graphics card, filtering and tinting each pixel would double the cost.
        for parameter in (_gl.GL_TEXTURE_MIN_FILTER, _gl.GL_TEXTURE_MAG_FILTER):
            value = _gl.GL_LINEAR if is_stretched else _gl.GL_NEAREST
            _gl.glTexParameteri(_gl.GL_TEXTURE_2D, parameter, value)
        _gl.glTexEnvi(_gl.GL_TEXTURE_ENV, _gl.GL_TEXTURE_ENV_MODE, _gl.GL_REPLACE)
        _gl.glBegin(_gl.GL_QUADS)
        for u, v in ((0, 0), (1, 0), (1, 1), (0, 1)):
            _gl.glTexCoord2f(u, v)
            _gl.glVertex2f(left + u * width, top + v * height)
        _gl.glEnd()

    def _copy(self, sprite: Sprite) -> None:
        """Draws opaque pixels at their own size. In software it is ten times as fast as a quad."""
        left, top, width, height = sprite.rect
        # OpenGL counts a window's rows from the bottom.
        x, y = self._screen.x + left, self._size_px[1] - self._screen.y - top
        name, reading = self._textures[sprite.key].name, _gl.GL_READ_FRAMEBUFFER
        _gl.glBindFramebuffer(reading, self._source)
        try:
            _gl.glFramebufferTexture2D(
                reading, _gl.GL_COLOR_ATTACHMENT0, _gl.GL_TEXTURE_2D, name, 0
            )
            corners = (0, 0, width, height, x, y, x + width, y - height)
            _gl.glBlitFramebuffer(*corners, _gl.GL_COLOR_BUFFER_BIT, _gl.GL_NEAREST)
        finally:
            _gl.glBindFramebuffer(reading, 0)

    def load(self, sprite: Sprite) -> None:
        """Uploads the sprite's pixels if they have changed, and leaves its texture bound."""
        pixels = sprite.pixels
        texture = self._textures.get(sprite.key) or self._create(sprite.key)
        texture.source = weakref.ref(pixels)
        self._textures.move_to_end(sprite.key)
        _gl.glBindTexture(_gl.GL_TEXTURE_2D, texture.name)
        if (texture.shape, texture.version) == (pixels.shape, sprite.version):
            return
        height, width, depth = pixels.shape
        layout = _gl.GL_BGRA if sprite.is_bgrx else _gl.GL_RGBA if depth == 4 else _gl.GL_RGB
        data = (layout, _gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
        _gl.glPixelStorei(_gl.GL_UNPACK_ALIGNMENT, 1)
        if texture.shape != pixels.shape:
            # Opaque pixels are stored in a window's own order, so that a copy converts nothing.
            empty = (_gl.GL_BGRA if sprite.is_opaque else _gl.GL_RGBA, _gl.GL_UNSIGNED_BYTE, None)
            _gl.glTexImage2D(_gl.GL_TEXTURE_2D, 0, _gl.GL_RGBA, width, height, 0, *empty)
        _gl.glTexSubImage2D(_gl.GL_TEXTURE_2D, 0, 0, 0, width, height, *data)
        texture.shape, texture.version, texture.n_bytes = (
            pixels.shape,
            sprite.version,
            pixels.nbytes,
        )

    def _create(self, key: Hashable) -> _Texture:
        kept = self._textures
        for gone in [name for name, texture in kept.items() if texture.source() is None]:
            _gl.glDeleteTextures(1, ctypes.byref(kept.pop(gone).name))
        while len(kept) > _MIN_KEPT and (
            len(kept) > 10 * _MIN_KEPT or sum(t.n_bytes for t in kept.values()) > _BUDGET_BYTES
        ):
            _gl.glDeleteTextures(1, ctypes.byref(kept.popitem(last=False)[1].name))
        name = _gl.GLuint()
        _gl.glGenTextures(1, ctypes.byref(name))
        _gl.glBindTexture(_gl.GL_TEXTURE_2D, name)
        for parameter in (_gl.GL_TEXTURE_WRAP_S, _gl.GL_TEXTURE_WRAP_T):
            _gl.glTexParameteri(_gl.GL_TEXTURE_2D, parameter, _gl.GL_CLAMP_TO_EDGE)
        # The default filter wants mipmaps, without which some drivers will not copy a texture.
        _gl.glTexParameteri(_gl.GL_TEXTURE_2D, _gl.GL_TEXTURE_MIN_FILTER, _gl.GL_NEAREST)
        kept[key] = _Texture(name, (), -1, 0)
        return kept[key]
