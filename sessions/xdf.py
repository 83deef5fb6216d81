"""Writing XDF 1.0, the file format of Lab Streaming Layer recordings."""

import os
import re
import struct
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import CuelineError

_MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_DTYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_DTYPES |= {"float32": "<f4", "double64": "<f8"}
# A reader loses the whole of a damaged chunk, and all that follows up to the next boundary.
_CHUNK_BYTES = 1 << 18
_BOUNDARY_BYTES = 1 << 20
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class _Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass
class _Stream:
    n_channels: int
    channel_format: str
    n_samples: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    offsets: list[tuple[float, float]] = field(default_factory=list)


def stream_xml(
    name: str,
    type: str,
    channel_format: str,
    rate: float,
    channels: Sequence[Mapping[str, Any]],
    source_id: str = "",
    desc: Mapping[str, Any] | None = None,
) -> str:
    """A stream's header. In `desc`, a mapping nests and a list repeats its element."""
    return _xml(
        {
            "name": name,
            "type": type,
            "channel_count": len(channels),
            "nominal_srate": float(rate),
            "channel_format": channel_format,
            "source_id": source_id,
            "version": "1.1",
            "created_at": 0.0,
            "uid": source_id or name,
            "session_id": "default",
            "hostname": "",
            "desc": {"channels": {"channel": list(channels)}, **(desc or {})},
        }
    )


class XdfWriter:
    """Writes a new XDF file, which it makes on entering. Use it from one thread only.

    Each chunk goes to the operating system at once and in one write, so the file of a killed
    process lacks only its footers, which readers do without.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._streams: dict[int, _Stream] = {}
        self._size = self._boundary_at = 0

    def __enter__(self) -> Self:
        try:
            self._file = self.path.open("xb", buffering=0)
        except FileExistsError:
            raise CuelineError(
                f"{self.path}: the file exists, and a recording is never overwritten; move it, or "
                "choose another name"
            ) from None
        except OSError as error:
            raise CuelineError(
                f"{self.path}: the recording cannot be made: {error.strerror}; choose a folder "
                "that exists and can be written to"
            ) from None
        try:
            self._append(_MAGIC + _chunk(_Tag.FILE_HEADER, _xml({"version": "1.0"}).encode()))
        except CuelineError:
            self._file.close()
            raise
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._file:
            try:
                self.boundary()
                for stream_id, stream in self._streams.items():
                    self._put(_Tag.STREAM_FOOTER, stream_id, _footer(stream).encode())
            except CuelineError:
                if kind is None:
                    raise
            self.secure()

    def add_stream(self, info_xml: str) -> int:
        """Takes `StreamInfo.as_xml()` or `stream_xml()`, and returns the stream's id."""
        info_xml = _NOT_XML.sub("\ufffd", info_xml)
        try:
            info = ElementTree.fromstring(info_xml)
        except ElementTree.ParseError as error:
            raise ValueError(f"the stream's header is not XML ({error})") from None
        n_channels = int(info.findtext("channel_count") or 0)
        channel_format = info.findtext("channel_format") or ""
        if n_channels < 1 or channel_format not in (*_DTYPES, "string"):
            raise ValueError(
                f"a stream needs a channel or more of {', '.join(_DTYPES)} or string, not "
                f'{n_channels} of "{channel_format}"'
            )
        stream_id = len(self._streams) + 1
        self._put(_Tag.STREAM_HEADER, stream_id, info_xml.encode())
        self._streams[stream_id] = _Stream(n_channels, channel_format)
        return stream_id

    def write(self, stream_id: int, samples: ArrayLike, time_stamps: ArrayLike) -> None:
        """`samples` is (n_samples, n_channels), or for one channel (n_samples,)."""
        stream, times_s = self._streams[stream_id], np.asarray(time_stamps, float)
        is_text = stream.channel_format == "string"
        values = np.asarray(samples, object if is_text else None)
        if not values.size and not times_s.size:
            return
        values = values[:, None] if values.ndim == 1 else values
        if times_s.ndim != 1 or values.shape != (len(times_s), stream.n_channels):
            raise ValueError(
                f"samples must have the shape ({times_s.size}, {stream.n_channels}), a row for "
                f"each time stamp, not {values.shape}"
            )
        step = max(_CHUNK_BYTES // (9 + 8 * stream.n_channels), 1)
        for start in range(0, len(times_s), step):
            block, stamps_s = values[start : start + step], times_s[start : start + step]
            body = _texts(block, stamps_s) if is_text else _numbers(block, stamps_s, stream)
            self._put(_Tag.SAMPLES, stream_id, _length(len(block)) + body)
            stream.first_s = stream.first_s if stream.n_samples else float(stamps_s[0])
            stream.last_s = float(stamps_s[-1])
            stream.n_samples += len(block)
            if self._size - self._boundary_at > _BOUNDARY_BYTES:
                self.boundary()

    def clock_offset(self, stream_id: int, collection_time: float, offset: float) -> None:
        """At `collection_time` on the stream's clock, adding `offset` gave the recorder's."""
        self._streams[stream_id].offsets.append((float(collection_time), float(offset)))
        self._put(_Tag.CLOCK_OFFSET, stream_id, struct.pack("<dd", collection_time, offset))

    def boundary(self) -> None:
        """Writes a boundary chunk, from which a reader can go on after damage."""
        self._append(_chunk(_Tag.BOUNDARY, _BOUNDARY))
        self._boundary_at = self._size

    def secure(self) -> None:
        """Waits until what is written would outlast a power cut."""
        with suppress(OSError):
            os.fsync(self._file.fileno())

    def _put(self, tag: _Tag, stream_id: int, content: bytes) -> None:
        self._append(_chunk(tag, struct.pack("<I", stream_id) + content))

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            with suppress(OSError):
                self._file.seek(self._size)
                self._file.truncate()
            raise CuelineError(
                f"{self.path}: the recording cannot be written: {error.strerror}; free some space "
                "or reconnect the drive"
            ) from None
        self._size += len(data)


def whole_length(path: Path) -> int:
    """How many of the file's bytes are whole chunks. pyxdf fails on some torn ones."""
    with path.open("rb") as file:
        size, end = os.fstat(file.fileno()).st_size, len(_MAGIC)
        if file.read(end) != _MAGIC:
            return size
        while head := file.read(9):
            if head[0] not in (1, 4, 8):
                # This is damage, not a torn end, and a reader may find more beyond it.
                return size
            following = end + 1 + head[0] + int.from_bytes(head[1 : 1 + head[0]], "little")
            if following > size:
                return end if size - end <= _BOUNDARY_BYTES else size
            end = file.seek(following)
    return end


def mend(path: Path, patience_s: float = 0.2) -> None:
    """Cuts off a last chunk that was only partly written."""
    size, length = path.stat().st_size, whole_length(path)
    if length < size:
        # The recorder of a run that has just been killed may be in the middle of a write.
        time.sleep(patience_s)
        if path.stat().st_size == size:
            os.truncate(path, length)


def _length(number: int) -> bytes:
    n_bytes = 1 if number < 1 << 8 else 4 if number < 1 << 32 else 8
    return bytes([n_bytes]) + number.to_bytes(n_bytes, "little")


def _chunk(tag: _Tag, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _numbers(values: NDArray[Any], times_s: NDArray[Any], stream: _Stream) -> bytes:
    value = (_DTYPES[stream.channel_format], (stream.n_channels,))
    rows = np.empty(len(values), [("n_bytes", "u1"), ("time", "<f8"), ("values", *value)])
    rows["n_bytes"], rows["time"], rows["values"] = 8, times_s, values
    return rows.tobytes()


def _texts(values: NDArray[Any], times_s: NDArray[Any]) -> bytes:
    parts = []
    for row, time_s in zip(values, times_s, strict=True):
        parts.append(struct.pack("<Bd", 8, time_s))
        for value in row:
            text = value if isinstance(value, bytes) else str(value).encode(errors="replace")
            parts += (_length(len(text)), text)
    return b"".join(parts)


def _footer(stream: _Stream) -> str:
    return _xml(
        {
            "first_timestamp": stream.first_s,
            "last_timestamp": stream.last_s,
            "sample_count": stream.n_samples,
            "clock_offsets": {"offset": [{"time": t, "value": v} for t, v in stream.offsets]},
        }
    )


def _xml(fields: Mapping[str, Any]) -> str:
    root = ElementTree.Element("info")
    _fill(root, fields)
    return '<?xml version="1.0"?>' + ElementTree.tostring(root, encoding="unicode")


def _fill(element: ElementTree.Element, content: Any) -> None:
    if not isinstance(content, Mapping):
        text = str(content).lower() if isinstance(content, bool) else str(content)
        element.text = _NOT_XML.sub("\ufffd", text)
        return
    for key, value in content.items():
        for item in value if isinstance(value, (list, tuple)) else [value]:
            if item is not None:
                _fill(ElementTree.SubElement(element, key), item)
