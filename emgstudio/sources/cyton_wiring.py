"""What each channel of a Cyton measures. After a reset it is wired for EEG, with every channel against the pin SRB2."""

from collections.abc import Sequence

from emgstudio.core.errors import EmgStudioError, Notice
from emgstudio.core.wording import listed, plural
from emgstudio.sources.serial_port import SerialPort
from emgstudio.sources.source import Wiring

DEFAULT_WIRING: Wiring = "bipolar"
WIRINGS: dict[Wiring, str] = {
    "bipolar": "Bipolar: two electrodes a channel",
    "common": "Common reference: all against SRB2",
}
CHANNEL_LETTERS = "12345678QWERTYUI"
_BIPOLAR_SETTINGS = "060100"  # Powered, gain 24, normal input, in the bias, SRB2 off, SRB1 off.
_ANSWER = rb"(?:Failure|Channel set).*\$\$\$"
_ANSWER_S = 1.0
_PAUSE_S = 0.1  # Between commands to a firmware that does not answer them.


def set_wiring(port: SerialPort, wiring: Wiring | None, channel_count: int) -> tuple[int, ...]:
    """Call it after the command `d`, before streaming. Returns the channels that the board did not confirm."""
    if wiring == "common":
        return ()
    unconfirmed: list[int] = []
    for number, letter in enumerate(CHANNEL_LETTERS[:channel_count], 1):
        command = f"x{letter}{_BIPOLAR_SETTINGS}X".encode()
        if 1 in unconfirmed:  # This firmware does not answer, and need not be waited for.
            port.ask(command, _ANSWER, _PAUSE_S)
            unconfirmed.append(number)
        elif not _is_confirmed(port, command, number):
            unconfirmed.append(number)
    return tuple(unconfirmed)


def cyton_wiring_notices(wiring: Wiring | None, unconfirmed: Sequence[int]) -> tuple[str, ...]:
    warnings = []
    if wiring is None:
        assumption = (
            "The Cyton was set to bipolar: each channel measures between its own two pins. "
            "If your electrodes share a reference on SRB2, choose the wiring 'common'."
        )
        warnings.append(Notice(assumption, ["wiring"]))
    if unconfirmed:
        warnings.append(Notice(f"{unconfirmed_wiring_text(unconfirmed)} Check their signal."))
    return tuple(warnings)


def unconfirmed_wiring_text(unconfirmed: Sequence[int]) -> str:
    channels = f"{plural(len(unconfirmed), 'channel')} {listed(map(str, unconfirmed))}"
    return f"The Cyton did not confirm the bipolar wiring of {channels}."


def _is_confirmed(port: SerialPort, command: bytes, number: int) -> bool:
    answer = port.ask(command, _ANSWER, _ANSWER_S)
    if answer is None or b"Failure" in answer:  # The radio can lose a command, or a part of one.
        answer = port.ask(command, _ANSWER, _ANSWER_S)
    if answer and b"Failure" in answer:
        raise EmgStudioError(
            f"The Cyton refused the bipolar wiring of channel {number}. "
            "Bring it nearer to its dongle, switch it off and on, and connect again."
        )
    return answer is not None
