"""Frames out of video and picture files: upright, opaque, RGB and no larger than a screen needs."""

import warnings
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image, ImageOps

LONGEST_SIDE_PX = 1280
BACKDROP = (128, 128, 128)  # Behind transparent media. Both black and white line art show on it.
DECODING_ERRORS = (av.FFmpegError, OSError, ValueError, SyntaxError, Image.DecompressionBombError)

_PICTURE_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff")
# FFmpeg is handed an open file and may open nothing else, so a playlist cannot lead it to other files or hosts.
_ONLY_THIS_FILE = {"format_whitelist": "mov,matroska,gif", "protocol_whitelist": "none"}
# Before PyAV 19, a title that is not UTF-8 keeps a file from opening unless this is given. From 19 it is refused.
_ANY_METADATA: dict[str, Any] = {}
if int(av.__version__.split(".")[0]) < 19:
    _ANY_METADATA["metadata_errors"] = "replace"
# FFmpeg's own VP8 and VP9 decoders drop WebM's alpha channel.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


def open_frames(path: Path) -> "Picture | Video":
    """The content decides how a file is read, since phones and people misname files."""
    if not path.is_file():
        raise ValueError("it is not a file" if path.exists() else "the file is missing")
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise ValueError("the file is empty")
    return Picture(path) if start.startswith(_PICTURE_SIGNATURES) else Video(path)


class Picture:
    """A PNG or JPEG, as a video of one frame."""

    def __init__(self, path: Path) -> None:
        # Pillow warns of odd EXIF data and of the largest phone photos, and reads both well.
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=("PNG", "JPEG")) as stored:
            stored.draft(None, (LONGEST_SIDE_PX, LONGEST_SIDE_PX))
            image = ImageOps.exif_transpose(stored)
        if image.mode.startswith("I"):  # Pillow would clip 16-bit grey to white.
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        image = image.convert("RGBA")
        image.thumbnail((LONGEST_SIDE_PX, LONGEST_SIDE_PX))
        self._pixels = _opaque(image)

    def index_at(self, fraction: float) -> int:
        return 0

    def pixels(self, index: int) -> np.ndarray:
        return self._pixels

    def decode_all(self) -> None:
        """Opening decoded all there is."""

    def close(self) -> None:
        """Opening closed the file."""


class Video:
    """An MP4, MOV, WebM or GIF. Frames are found by their own time stamps, since phones vary the frame rate."""

    _decoded: Iterator[av.VideoFrame]
    _frame: av.VideoFrame | None  # The last one out of the decoder.

    def __init__(self, path: Path) -> None:
        self._path = path
        self._opened = ExitStack()
        self._reformatter = VideoReformatter()
        try:
            self._rewind()
            self._read_stamps()
            self._rewind()
        except BaseException:
            self.close()
            raise

    def index_at(self, fraction: float) -> int:
        """The number of the frame that is on show at `fraction` of the video's duration."""
        first = self._stamps[0]
        stamp = first + fraction * (self._end - first)
        return bisect_right(self._stamps, stamp) - 1

    def pixels(self, index: int) -> np.ndarray:
        """Decodes on from the last frame, and seeks only to go back or to skip to a later key frame."""
        stamp = self._stamps[index]
        key_index = max(0, bisect_right(self._key_stamps, stamp) - 1)
        key_stamp = self._key_stamps[key_index]
        reached = self._stamps[0] if self._frame is None else _stamp_of(self._frame)
        if stamp < reached or key_stamp > reached:
            self._seek(key_stamp, stamp)
        while self._frame is None or _stamp_of(self._frame) < stamp:
            frame = next(self._decoded, None)
            if frame is None:
                break
            self._frame = frame
        if self._frame is None:
            raise ValueError("its frames cannot be decoded")
        return self._converted(self._frame)

    def decode_all(self) -> None:
        self._rewind()
        for frame in self._decoded:
            self._frame = frame
            if frame.is_corrupt:
                raise ValueError("the video is damaged")

    def close(self) -> None:
        self._opened.close()

    def _rewind(self) -> None:
        self.close()
        file = self._opened.enter_context(self._path.open("rb"))
        try:
            container = av.open(file, "r", container_options=_ONLY_THIS_FILE, **_ANY_METADATA)
        except av.FFmpegError as error:
            raise ValueError("it is damaged, or not a kind of video or picture that can be shown") from error
        self._container = self._opened.enter_context(container)
        if not container.streams.video:
            raise ValueError("it holds no video")
        self._stream = container.streams.video[0]
        if self._stream.codec_context is None:
            raise ValueError("its video codec is not supported")
        self._decoder = self._stream.codec_context
        alpha = any(tag.lower() == "alpha_mode" and value == "1" for tag, value in self._stream.metadata.items())
        self._restarts_to_seek = alpha or container.format.name == "gif"  # A GIF's frames are painted over the last.
        if alpha and _ALPHA_DECODERS.get(self._decoder.name) in av.codecs_available:
            self._decoder = av.VideoCodecContext.create(_ALPHA_DECODERS[self._decoder.name], "r")  # type: ignore[assignment]
        self._start_decoding()

    def _start_decoding(self) -> None:
        self._frame = None
        self._decoded = self._decode()

    def _decode(self) -> Iterator[av.VideoFrame]:
        for packet in self._container.demux(self._stream):
            yield from self._decoder.decode(packet)

    def _read_stamps(self) -> None:
        """Go through the packets, because headers often give no duration or a wrong one."""
        spans = []
        keys = []
        for packet in self._container.demux(self._stream):
            if packet.is_corrupt:
                raise ValueError("the video is cut short or damaged")
            if packet.pts is None:
                continue
            if packet.is_keyframe:
                keys.append(packet.pts)
            if not packet.is_discard:  # Trimming on a phone hides frames and leaves them in the file.
                spans.append((packet.pts, packet.duration or 0))
        if not spans:
            raise ValueError("it holds no frames")
        spans.sort()
        self._stamps = [stamp for stamp, _ in spans]
        last_stamp, last_duration = spans[-1]
        if not last_duration and len(spans) > 1:  # Older FFmpegs give the last frame of some MP4 files none.
            last_duration = last_stamp - self._stamps[-2]
        self._end = last_stamp + last_duration
        if keys and not self._restarts_to_seek:
            self._key_stamps = sorted(keys)
        else:
            self._key_stamps = self._stamps[:1]

    def _seek(self, key_stamp: int, stamp: int) -> None:
        """To the key frame before `stamp`, or to the start if the container lands beyond it."""
        if key_stamp > self._stamps[0]:
            self._container.seek(key_stamp, stream=self._stream)
            self._start_decoding()
            self._frame = next(self._decoded, None)
            if self._frame is not None and _stamp_of(self._frame) <= stamp:
                return
        self._rewind()

    def _converted(self, frame: av.VideoFrame) -> np.ndarray:
        width = frame.width * float(self._stream.sample_aspect_ratio or 1)
        scale = min(1.0, LONGEST_SIDE_PX / max(width, frame.height))
        alpha = frame.format.has_palette or any(component.is_alpha for component in frame.format.components)
        width_px = max(1, round(width * scale))
        height_px = max(1, round(frame.height * scale))
        pixels = self._reformatter.reformat(frame, width_px, height_px, "rgba" if alpha else "rgb24").to_ndarray()
        if alpha:
            pixels = _opaque(Image.fromarray(pixels))
        return _upright(pixels, frame)


def _stamp_of(frame: av.VideoFrame) -> int:
    return frame.pts or 0


def _opaque(image: Image.Image) -> np.ndarray:
    backdrop = Image.new("RGB", image.size, BACKDROP)
    backdrop.paste(image, mask=image)
    return np.array(backdrop)


def _upright(pixels: np.ndarray, frame: av.VideoFrame) -> np.ndarray:
    """Apply the display matrix, in which a phone notes how it was held and whether it filmed a mirror image."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return pixels
    x_to_x, x_to_y, _, y_to_x, y_to_y = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    if abs(x_to_y) > abs(x_to_x):
        pixels = pixels.swapaxes(0, 1)
        x_to_x = y_to_x
        y_to_y = x_to_y
    if y_to_y < 0:
        pixels = np.flipud(pixels)
    if x_to_x < 0:
        pixels = np.fliplr(pixels)
    return pixels
