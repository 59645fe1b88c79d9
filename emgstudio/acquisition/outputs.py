"""Where live decisions go. docs/live.md specifies the message."""

import csv
import io
import socket
import time
from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

import serial

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.outputs import csv_text
from emgstudio.sources.liblsl import marker_outlet
from emgstudio.sources.serial_port import explain_refusal

Status = Literal["ok", "filling", "stalled", "invalid", "flat", "stopped"]
LSL_NAME = "emgstudio decisions"
UDP_HOST, UDP_PORT = "127.0.0.1", 5005
SERIAL_BAUD = 115_200


class Message(NamedTuple):
    """Whenever `status` is not "ok", the label is rest."""

    sample: int
    label: int
    movement: str
    confidence: float
    status: Status

    def line(self) -> str:
        text = io.StringIO()
        movement = " ".join(self.movement.split())  # A lab's own id must not break the line.
        csv.writer(text, lineterminator="").writerow([*self[:2], movement, f"{self.confidence:.3f}", self.status])
        return text.getvalue()


class Output(ABC):
    """`send` must never wait. It may raise OSError, and is tried again with the next message."""

    name: str

    @abstractmethod
    def send(self, message: Message) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class TerminalOutput(Output):
    name = "standard output"

    def __init__(self) -> None:
        print(",".join(Message._fields), flush=True)

    def send(self, message: Message) -> None:
        print(message._replace(movement=csv_text(message.movement)).line(), flush=True)

    def close(self) -> None:
        """Every line has been flushed."""


class LslOutput(Output):
    def __init__(self, name: str = LSL_NAME) -> None:
        self.name = f"the LSL stream {name}"
        self._outlet: Any = marker_outlet(name, f"emgstudio-decisions-{socket.gethostname()}-{name}".replace("'", "_"))

    def send(self, message: Message) -> None:
        self._outlet.push_sample([message.line()])

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(0.1)  # liblsl drops what it has not sent yet, and the last message is the one that says rest.
        self._outlet = None


class UdpOutput(Output):
    """`address` is PORT or HOST:PORT."""

    def __init__(self, address: str = str(UDP_PORT)) -> None:
        host, _, port = address.strip().rpartition(":")
        host = host.strip("[]") or UDP_HOST
        if not (port.isdecimal() and 0 < int(port) < 65_536):
            raise EmgStudioError(f"'{address}' is not a UDP address. Give a port from 1 to 65535, or HOST:PORT.")
        self.name = f"UDP {host}:{port}"
        try:
            found = socket.getaddrinfo(host, int(port), type=socket.SOCK_DGRAM)
            chosen = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket, self._target = socket.socket(chosen[0], socket.SOCK_DGRAM), chosen[4]
        except (OSError, UnicodeError) as error:
            raise EmgStudioError(f"Cannot send to {self.name}: {reason(error)}.") from error
        self._socket.setblocking(False)

    def send(self, message: Message) -> None:
        self._socket.sendto(f"{message.line()}\n".encode(), self._target)

    def close(self) -> None:
        self._socket.close()


class SerialOutput(Output):
    def __init__(self, port: str, baud: int = SERIAL_BAUD) -> None:
        self.name = f"the serial port {port}"
        if not port:
            raise EmgStudioError("Name the serial port to send decisions to.")
        try:
            self._port = serial.Serial(port, baud, write_timeout=0.02, exclusive=True)
        except (OSError, ValueError) as error:
            raise EmgStudioError(explain_refusal(port, error)) from error

    def send(self, message: Message) -> None:
        # On a slow line a queue would build up, and the message that says rest would wait in it.
        if not self._port.out_waiting or message.status == "stopped":
            self._port.write(f"{message.line()}\n".encode())

    def close(self) -> None:
        self._port.close()
