import pickle
from itertools import pairwise

import numpy as np
import pytest

from emgstudio.sources.decoders.chords import ChordsDecoder
from emgstudio.sources.decoders.cyton import UV_PER_COUNT, CytonDecoder
from emgstudio.sources.decoders.spikershield import MESSAGE_END, MESSAGE_START, SpikerShieldDecoder
from emgstudio.sources.decoders.text import TextDecoder
from emgstudio.sources.serial_player import EMULATORS
from tests.sources.stand_ins import counting_recording, row_numbers

KINDS = {  # Its emulator, rate, channels and decoder.
    "text": ("text", 500, 4, TextDecoder),
    "cyton": ("cyton", 250, 8, lambda: CytonDecoder(daisy=False)),
    "daisy": ("cyton", 125, 16, lambda: CytonDecoder(daisy=True)),
    "chords": ("chords", 500, 6, ChordsDecoder),
    "spikershield": ("spikershield", 2500, 4, SpikerShieldDecoder),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def new_decoder(kind):
    *_, make_decoder = KINDS[kind]
    return make_decoder()


def frames_of(kind, rows=300):
    device, rate_hz, channel_count, _ = KINDS[kind]
    emulator = EMULATORS[device](counting_recording(rate_hz, channel_count, rows))
    emulator.answer(b"b")
    samples = emulator.signal.samples
    return samples, [emulator.encode(samples[row : row + 1]) for row in range(rows)]


def decode(decoder, *pieces):
    rows = [rows for rows in map(decoder.feed, pieces) if len(rows.samples)]
    if not rows:
        return np.empty((0, 0)), np.empty(0)
    return np.vstack([samples for samples, _ in rows]), np.concatenate([lost for _, lost in rows])


def cut_up(data, random):
    edges = [0, *np.sort(random.integers(0, len(data), len(data) // 20)), len(data)]
    return [data[start:stop] for start, stop in pairwise(edges)]


@every_kind
def test_joining_at_any_byte_gives_only_true_rows(kind):
    sent, frames = frames_of(kind)
    for skipped in range(2 * len(frames[0])):
        samples, lost = decode(new_decoder(kind), b"".join(frames)[skipped:])
        first = row_numbers(samples)[0]
        assert first <= 3 and len(samples) >= len(sent) - 4 and not lost.any()
        np.testing.assert_array_equal(samples, sent[first:][: len(samples)])


@every_kind
def test_a_missing_or_added_byte_never_shifts_later_rows(kind):
    sent, frames = frames_of(kind, 120)
    before = b"".join(frames[:60])
    frame = frames[60]
    after = b"".join(frames[61:])
    for place in range(len(frame)):
        damaged = [frame[:place] + b"\x13" + frame[place:]]
        if kind != "text" or not frame[place : place + 1].isdigit():  # Nothing can show that a digit is missing.
            damaged.append(frame[:place] + frame[place + 1 :])
        for bytes_sent in damaged:
            samples, lost = decode(new_decoder(kind), before + bytes_sent + after)
            numbers = row_numbers(samples)
            np.testing.assert_array_equal(samples, sent[numbers])
            np.testing.assert_array_equal(np.diff(numbers) - 1, lost[1:])
            assert lost.sum() <= 2 and numbers[-1] >= 118


@every_kind
def test_a_corrupt_byte_costs_at_most_its_neighbourhood(kind):
    sent, frames = frames_of(kind, 120)
    for place in range(len(frames[60])):
        data = bytearray(b"".join(frames))
        data[len(b"".join(frames[:60])) + place] ^= 0x90
        samples, lost = decode(new_decoder(kind), bytes(data))
        numbers = row_numbers(samples)[0] + np.cumsum(lost + 1) - 1
        assert set(numbers[(samples != sent[numbers]).any(axis=1)]) <= {60}
        assert lost.sum() <= 2 and numbers[-1] >= 118


@pytest.mark.parametrize("kind", ["cyton", "daisy", "chords"])
@pytest.mark.parametrize("count", [1, 2, 100])
def test_the_counter_gives_the_number_lost_even_as_it_wraps(kind, count):
    _, frames = frames_of(kind, 400)
    samples, lost = decode(new_decoder(kind), *frames[:254], *frames[254 + count :])
    assert {int(row_numbers(samples)[row]): lost[row] for row in np.flatnonzero(lost)} == {254 + count: count}


@every_kind
@pytest.mark.parametrize("seed", range(5))
def test_mangled_streams_decode_alike_however_they_are_cut(kind, seed):
    random = np.random.default_rng(seed)
    data = bytearray(b"".join(frames_of(kind)[1]))
    for place in random.integers(len(data) // 3, len(data), 40):
        inserts = [random.bytes(random.integers(1, 40)), MESSAGE_START, MESSAGE_END, b"\n", b"\xa0", b"\xc7\x7c", b""]
        data[place : place + random.integers(0, 40)] = inserts[random.integers(len(inserts))]
    whole = decode(new_decoder(kind), bytes(data))
    pieces = decode(new_decoder(kind), *cut_up(bytes(data), random))
    assert len(whole[0]) >= 90 and whole[1].min() >= 0
    np.testing.assert_array_equal(whole[0], pieces[0])
    np.testing.assert_array_equal(whole[1], pieces[1])


@every_kind
@pytest.mark.parametrize("locked", [False, True])
def test_noise_gives_no_rows_and_fills_no_buffer(kind, locked):
    random = np.random.default_rng(1)
    sent, frames = frames_of(kind)
    repeated = [b"\x00", b"\xff", b"7", b"1,", b"a:", b" ", b"\xa0", b"\xc7\x7c\x01", MESSAGE_START]
    for noise in [random.bytes(40_000), *(piece * (40_000 // len(piece)) for piece in repeated)]:
        decoder = new_decoder(kind)
        decoder.feed(b"".join(frames[:100]) if locked else b"")
        samples, _ = decode(decoder, *(noise[start : start + 4000] for start in range(0, len(noise), 4000)))
        if not locked:
            assert len(samples) == 0
        elif kind == "spikershield":  # Its frames have one mark only.
            assert len(samples) <= 200
        else:  # The last true frame may be completed by the noise.
            assert len(samples) <= 1
        assert len(pickle.dumps(decoder)) < 20_000
        samples, _ = decode(decoder, *frames[100:])
        np.testing.assert_array_equal(samples[-100:], sent[row_numbers(samples[-100:])])
        assert len(samples) > 150


def cyton_packet(counter, payload, footer=0xC0):
    return bytes([0xA0, counter]) + payload.ljust(30, b"\0") + bytes([footer])


def test_cyton_values_are_signed_24_bit_big_endian():
    payload = bytes.fromhex("000001 ffffff 7fffff 800000 010203 a0a0a0 c0c0c0 000000")
    packets = [cyton_packet(counter, payload, 0xC0 + counter) for counter in range(16)]
    samples, _ = decode(CytonDecoder(daisy=False), *packets)
    assert samples.tolist() == [[1, -1, 8388607, -8388608, 66051, -6250336, -4144960, 0]] * 15
    assert pytest.approx(0.02235, abs=1e-5) == UV_PER_COUNT


def test_daisy_rows_are_an_odd_packet_and_the_next_even_one():
    packets = [cyton_packet(counter, bytes([0, 0, counter])) for counter in (0, 1, 2, 3, 5, 6, 8, 9, 10, 11)]
    samples, lost = decode(CytonDecoder(daisy=True), *packets)
    assert (samples[:, [0, 8]].tolist(), lost.tolist()) == ([[1, 2], [5, 6], [9, 10]], [0, 1, 1])


@pytest.mark.parametrize("channel_count", [1, 3, 6, 16])
def test_chords_counts_channels_although_payloads_hold_its_header(channel_count):
    data = b"".join(b"\xc7\x7c" + bytes([n]) + b"\xc7\x7c" * channel_count + b"\x01" for n in range(60))
    samples, lost = decode(ChordsDecoder(), data[3:])
    assert samples.tolist() == [[0xC77C] * channel_count] * 58 and not lost.any()


def test_spikershield_messages_are_cut_out_anywhere():
    data = b"\x87\x7f\x01\x02" * 50
    message = MESSAGE_START + b"EVNT:1;" + MESSAGE_END
    for place in range(160, 165):
        mixed = data[:place] + message + data[place:]
        samples, lost = decode(SpikerShieldDecoder(), *(bytes([byte]) for byte in mixed))
        assert samples.tolist() == [[1023, 130]] * 49 and not lost.any()


def test_spikershield_waits_for_the_channels_asked_for():
    samples, _ = decode(SpikerShieldDecoder(2), b"\x80\x01" * 100 + b"\x80\x02\x00\x03" * 50)
    assert samples.tolist() == [[2, 3]] * 49


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("line", "values", "names"),
    [
        ("512", [512], ()),
        ("1,2,3", [1, 2, 3], ()),
        ("1, 2, 3,", [1, 2, 3], ()),
        ("\t-1.5\t+2e3\t.5", [-1.5, 2000, 0.5], ()),
        ("  1   2 ", [1, 2], ()),
        ("1;2", [1, 2], ()),
        ("16777217 0.1", [16777217, 0.1], ()),
        ("flexor:1,extensor:2", [1, 2], ("flexor", "extensor")),
        ("Sensor 1: 7\tSensor 2: 8", [7, 8], ("Sensor 1", "Sensor 2")),
        ("a = 1 b = 2", [1, 2], ("a", "b")),
        (">emg:3", [3], ("emg",)),
        ("0:5 1:6", [5, 6], ("0", "1")),
        ("flexión:1", [1], ("flexión",)),
        ("nan,-inf,ovf,4", [np.nan, -np.inf, np.nan, 4], ()),
    ],
)
def test_text_in_its_ordinary_forms(line, values, names, end):
    decoder = TextDecoder()
    samples, lost = decode(decoder, ((line + end) * 7).encode())
    np.testing.assert_array_equal(samples, [values] * 6)
    assert decoder.channel_names == names and not lost.any()


def test_text_takes_names_from_a_header_and_skips_banners():
    decoder = TextDecoder()
    start = b"\xf0\x00boot\r\nMyoWare demo v2.0\r\nRate: 500\r\nflexor,extensor\r\n"
    samples, lost = decode(decoder, start, b"1,2\r\n" * 5, b"Battery low\r\n\r\nLevel: 3\r\n", b"3,4\r\n")
    assert samples.tolist() == [[1, 2]] * 5 + [[3, 4]] and not lost.any()
    assert decoder.channel_names == ("flexor", "extensor")


def test_a_banner_does_not_name_a_single_channel():
    decoder = TextDecoder()
    decode(decoder, b"\nReady\n" + b"5\n" * 5)
    assert (decoder.channel_count, decoder.channel_names) == (1, ())
