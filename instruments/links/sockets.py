"""The address of an instrument whose library takes a host and a port, and no VISA resource."""

from pyvisa.rname import TCPIPSocket, parse_resource_name


def host_and_port(resource: str, usual_port: int) -> tuple[str, int]:
    """`usual_port` only serves the error's example."""
    parsed = parse_resource_name(resource)
    if not (isinstance(parsed, TCPIPSocket) and parsed.port.isdecimal() and int(parsed.port) < 65536):
        raise ValueError(f"resource {resource!r} is not of the form TCPIP::HOST::{usual_port}::SOCKET")
    return parsed.host_address, int(parsed.port)
