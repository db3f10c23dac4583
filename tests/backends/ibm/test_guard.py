"""The guard, tried against a second server of the test's own."""

import socket

import pytest

from tests.backends.ibm.loopback import Loopback


def test_only_the_tests_server_can_be_reached(server, trespasses, spawn):
    socket.create_connection(server.server_address).close()
    assert not trespasses.read_text()
    with Loopback() as second:
        with pytest.raises(PermissionError), socket.socket() as plain:
            plain.connect(second.server_address)
        with pytest.raises(PermissionError):
            socket.getaddrinfo(*second.server_address)
        child = spawn("-c", f"import socket; socket.socket().connect({second.server_address})")
        assert "The test may not reach" in child.communicate()[1]
    events = [line.split()[0] for line in trespasses.read_text().splitlines()]
    assert events == ["socket.connect", "socket.getaddrinfo", "socket.connect"]
    trespasses.write_text("")
