"""A proxy on loopback in front of one broker, for faults that a real one cannot be made to show."""

import socket
import struct
import threading
from contextlib import suppress
from socketserver import ThreadingTCPServer

from aiokafka.protocol.commit import OffsetFetchResponse_v3
from aiokafka.protocol.fetch import FetchResponse_v11

_FETCH, _METADATA, _OFFSET_FETCH, _FIND_COORDINATOR = 1, 3, 9, 10
_NOT_COORDINATOR, _STORAGE_ERROR = 16, 56
_NO_SESSION = struct.pack(">ii", 0, -1)


def _address(port):
    return b"127.0.0.1" + struct.pack(">i", port)


class Proxy(ThreadingTCPServer):
    """Set `unreadable` to partitions whose fetches fail, and `refusals` to a number of requests for
    committed offsets that are answered NOT_COORDINATOR."""

    daemon_threads, request_queue_size = True, 64

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), None)
        self._broker_port, self._port = broker_port, self.server_address[1]
        self.address, self.unreadable, self.refusals = f"127.0.0.1:{self._port}", set(), 0
        threading.Thread(target=self.serve_forever, args=[0.05]).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        with (
            suppress(OSError),
            socket.create_connection(("127.0.0.1", self._broker_port)) as broker,
        ):
            while True:
                request = _receive(client)
                kind = int.from_bytes(request[:2])
                _send(broker, _without_session(request) if kind == _FETCH else request)
                response = _receive(broker)
                _send(client, response[:4] + self._change(kind, response[4:]))

    def _change(self, kind, body):
        if kind in (_METADATA, _FIND_COORDINATOR):
            return body.replace(_address(self._broker_port), _address(self._port))
        if kind == _OFFSET_FETCH and self.refusals:
            self.refusals -= 1
            return OffsetFetchResponse_v3(0, [], _NOT_COORDINATOR).encode()
        if kind == _FETCH and self.unreadable:
            response = FetchResponse_v11.decode(body)
            for topic, partitions in response.topics:
                for index, (number, *_) in enumerate(partitions):
                    if (topic, number) in self.unreadable:
                        partitions[index] = number, _STORAGE_ERROR, -1, -1, -1, [], -1, b""
            return response.encode()
        return body


def _without_session(fetch):
    """So that every answer names every partition."""
    at = 10 + int.from_bytes(fetch[8:10]) + 17  # past the header, the client's name and the limits
    return fetch[:at] + _NO_SESSION + fetch[at + len(_NO_SESSION) :]


def _receive(peer):
    head = peer.recv(4, socket.MSG_WAITALL)
    if len(head) < 4:
        raise ConnectionError
    return peer.recv(int.from_bytes(head), socket.MSG_WAITALL)


def _send(peer, frame):
    peer.sendall(len(frame).to_bytes(4) + frame)
