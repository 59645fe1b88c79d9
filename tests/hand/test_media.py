from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import REST_MOVEMENT, Movement, catalogue
from emgstudio.hand.decoding import BACKDROP, LONGEST_SIDE_PX
from emgstudio.hand.media import CueVideo, check_media, media_path, still_picture

CODECS = {".mp4": "libx264", ".mov": "libx264", ".webm": "libvpx-vp9"}
GREYS = list(range(10, 250, 10))


def grey_frames():
    return [np.full((48, 64, 3), grey, np.uint8) for grey in GREYS]


def marked(height=48, width=64):
    """Black, with a white top left corner."""
    pixels = np.zeros((height, width, 3), np.uint8)
    pixels[: height // 2, : width // 2] = 255
    return pixels


def write_video(path, frames, *, stamps_ms=None, prepare=lambda stream: None, options=None):
    if path.suffix == ".gif":
        first, *others = map(Image.fromarray, frames)
        first.save(path, save_all=True, append_images=others, duration=40, loop=0)
        return path
    alpha = frames[0].shape[2] == 4
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(CODECS[path.suffix], rate=25, options={"g": "7"})
        stream.codec_context.height, stream.codec_context.width = frames[0].shape[:2]
        stream.codec_context.pix_fmt = "yuva420p" if alpha else "yuv420p"
        stream.codec_context.time_base = Fraction(1, 1000)
        prepare(stream)
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, "rgba" if alpha else "rgb24")
            frame.pts = stamps_ms[index] if stamps_ms else 40 * index
            frame.time_base = Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def own(path):
    return Movement(path.stem, f"Own {path.stem}", path)


def assert_alike(shown, expected):
    assert shown.shape == expected.shape
    assert shown.dtype == np.uint8 and shown.flags.c_contiguous
    assert np.abs(shown.astype(int) - expected).mean() < 4


def test_own_media_comes_before_the_shipped_clip(tmp_path):
    assert media_path(catalogue()["fist"]).name == "fist.mp4"
    assert media_path(REST_MOVEMENT).name == "rest.mp4"
    assert media_path(Movement("fist", "Fist", tmp_path / "ours.mov")) == tmp_path / "ours.mov"
    assert media_path(Movement("../wave", "Wave")) is None
    assert still_picture(Movement("wave", "Wave")) is None


@pytest.mark.parametrize("suffix", [*CODECS, ".gif"])
def test_a_video_follows_the_cue_forwards_and_in_any_order(tmp_path, suffix):
    path = write_video(tmp_path / f"拳 кулак 100%d{suffix}", grey_frames())
    order = [*range(len(GREYS)), *np.random.default_rng(0).integers(len(GREYS), size=40)]
    with closing(CueVideo(path)) as video:
        for index in order:
            assert_alike(video.frame_at((index + 0.5) / len(GREYS)), grey_frames()[index])
        assert_alike(video.frame_at(7), grey_frames()[-1])
        assert_alike(video.frame_at(-1), grey_frames()[0])
        assert video.frame_at(0.01) is video.frame_at(0.02)
    check_media([own(path)])


@pytest.mark.parametrize("suffix", CODECS)
def test_a_variable_frame_rate_is_followed(tmp_path, suffix):
    path = write_video(tmp_path / f"a{suffix}", grey_frames()[:5], stamps_ms=[0, 40, 80, 920, 960])
    with closing(CueVideo(path)) as video:
        assert_alike(video.frame_at(0.2), grey_frames()[2])
        assert video.frame_at(0.2) is video.frame_at(0.8)


def test_a_webm_that_states_no_duration_plays(tmp_path):
    path = write_video(tmp_path / "browser.webm", grey_frames(), options={"live": "1"})
    with closing(CueVideo(path)) as video:
        for index in (20, 9, 23, 2):
            assert_alike(video.frame_at((index + 0.5) / len(GREYS)), grey_frames()[index])


def test_frames_trimmed_away_on_a_phone_are_not_shown(tmp_path):
    path = write_video(tmp_path / "a.mov", grey_frames(), stamps_ms=[40 * (index - 4) for index in range(len(GREYS))])
    with closing(CueVideo(path)) as video:
        assert_alike(video.frame_at(0), grey_frames()[4])


@pytest.mark.skipif(not hasattr(av.VideoStream, "set_display_rotation"), reason="this PyAV cannot write a rotation")
@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_phone_video_is_shown_upright(tmp_path, turns, flipped):
    path = write_video(
        tmp_path / "a.mov", [marked()] * 9, prepare=lambda stream: stream.set_display_rotation(90 * turns, flipped)
    )
    upright = np.rot90(marked(), turns)[:, :: -1 if flipped else 1]
    assert_alike(still_picture(own(path)), upright)
    assert_alike(still_picture(own(path), mirrored=True), upright[:, ::-1])


def test_a_photo_is_shown_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(marked()).save(tmp_path / "写真.jpg", exif=exif)
    assert_alike(still_picture(own(tmp_path / "写真.jpg")), np.rot90(marked(), -1))


def test_sixteen_bit_grey_keeps_its_tones(tmp_path):
    Image.fromarray(np.full((8, 8), 100 * 256, np.uint16)).save(tmp_path / "a.png")
    assert_alike(still_picture(own(tmp_path / "a.png")), np.full((8, 8, 3), 100))


@pytest.mark.parametrize("suffix", [".png", ".gif", ".webm"])
def test_transparent_parts_show_the_backdrop(tmp_path, suffix):
    pixels = np.dstack([marked(), marked()[..., 0]])
    path = tmp_path / f"a{suffix}"
    if suffix == ".png":
        Image.fromarray(pixels).save(path)
    else:
        write_video(path, [pixels] * 3)
    assert_alike(still_picture(own(path)), np.where(marked(), 255, BACKDROP))


def test_large_media_is_scaled_down(tmp_path):
    Image.fromarray(marked(200, 2 * LONGEST_SIDE_PX)).save(tmp_path / "a.jpg")
    write_video(tmp_path / "a.mp4", [marked(200, 2 * LONGEST_SIDE_PX)])
    for name in ("a.jpg", "a.mp4"):
        assert_alike(still_picture(own(tmp_path / name)), marked(100, LONGEST_SIDE_PX))


def test_one_error_names_every_file_that_cannot_be_shown(tmp_path):
    noise = list(np.random.default_rng(0).integers(256, size=(24, 48, 64, 3), dtype=np.uint8))
    good = write_video(tmp_path / "good.mp4", noise, options={"movflags": "faststart"})
    film = good.read_bytes()
    Image.fromarray(noise[0]).save(tmp_path / "good.png")
    contents = {
        "empty.mp4": b"",
        "text.mov": b"not a video at all",
        "cut.mp4": film[: len(film) * 3 // 4],
        "damaged-late.mp4": film[:-4000] + bytes(4000),
        "cut.png": (tmp_path / "good.png").read_bytes()[:500],
        "header.jpg": b"\xff\xd8\xff\xe0",
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "folder.gif").mkdir()
    bad = [*contents, "missing.webm", "folder.gif"]
    with pytest.raises(EmgStudioError) as raised:
        check_media(
            [own(good), own(tmp_path / "good.png"), Movement("wave", "Wave")] + [own(tmp_path / n) for n in bad]
        )
    assert [name for name in bad if name not in str(raised.value)] == []
    assert "good." not in str(raised.value)


@pytest.mark.parametrize("name", ["list.mp4", "list.ffconcat"])
def test_a_playlist_is_not_followed(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "other.mp4", grey_frames())
    (tmp_path / name).write_text("ffconcat version 1.0\nfile other.mp4\n")
    with pytest.raises(EmgStudioError, match="not a kind of video"):
        CueVideo(tmp_path / name)


def test_a_name_that_looks_like_a_protocol_is_only_a_file_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "other.mp4", grey_frames())
    with pytest.raises(EmgStudioError, match="missing"):
        CueVideo(type(tmp_path)("concat:other.mp4"))


@pytest.mark.parametrize("suffix", [".mp4", ".webm", ".gif"])
def test_random_damage_gives_a_picture_or_a_plain_error(tmp_path, suffix):
    path = write_video(tmp_path / f"a{suffix}", grey_frames())
    film = np.frombuffer(path.read_bytes(), np.uint8)
    random = np.random.default_rng(1)
    refused = 0
    for _ in range(40):
        damaged = film.copy()
        damaged[random.integers(len(film), size=12)] = random.integers(256, size=12)
        path.write_bytes(damaged.tobytes())
        try:
            check_media([own(path)])
        except EmgStudioError:
            refused += 1
        else:
            assert still_picture(own(path)).shape[2] == 3
    assert refused


def test_a_title_that_is_not_utf8_does_not_matter(tmp_path):
    path = write_video(
        tmp_path / "a.mp4", grey_frames(), prepare=lambda stream: stream.metadata.update(handler_name="Faust")
    )
    assert b"Faust" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Faust", "Fäust".encode("latin-1")))
    check_media([own(path)])
