"""The server's ports and rates, from Delsys's Trigno SDK User's Guide (MAN-025-3-5)."""

from dataclasses import dataclass

from emgstudio.core.errors import EmgStudioError

COMMAND_PORT = 50040
SLOTS = 16
FRAME_S = 0.0135
AUX_ROWS_PER_FRAME = 2  # With backwards compatibility on.
END = b"\r\n\r\n"
INVALID_COMMAND = "INVALID COMMAND"
CANNOT_COMPLETE = "CANNOT COMPLETE"
STOPPED = "STOPPED"


@dataclass(frozen=True)
class DataPorts:
    """Each sends rows of float32 back to back: one column for each slot's EMG, and `aux_places` for its others."""

    emg_offset: int  # From the command port.
    aux_offset: int
    aux_places: int
    native_rows_per_frame: int  # With backwards compatibility on and upsampling off.

    def compatible_rows_per_frame(self, *, upsampling: bool) -> int:
        return 27 if upsampling else self.native_rows_per_frame


CURRENT_PORTS = DataPorts(emg_offset=3, aux_offset=4, aux_places=9, native_rows_per_frame=15)
LEGACY_PORTS = DataPorts(emg_offset=1, aux_offset=2, aux_places=3, native_rows_per_frame=26)


def row_rate_hz(rows_per_frame: int, frame_s: float = FRAME_S) -> float:
    return round(rows_per_frame / frame_s, 3)


def parse_address(address: str) -> tuple[str, int]:
    """The host and the command port in HOST, HOST:PORT or [IPv6]:PORT."""
    host, colon, port = address.strip().rpartition(":")
    is_bare_ipv6 = ":" in host and not host.endswith("]")
    if not colon or is_bare_ipv6:
        host = address.strip()
        port = str(COMMAND_PORT)
    host = host.strip("[]")
    highest = 65_535 - CURRENT_PORTS.aux_offset
    is_valid_port = port.isdecimal() and len(port) <= 5 and 1 <= int(port) <= highest
    if not host or not is_valid_port:
        raise EmgStudioError(
            f"'{address}' is not the address of a Trigno Control Utility. "
            f"Give its computer's name or IP address, and after a colon its command port if that is not {COMMAND_PORT}."
        )
    return host, int(port)
