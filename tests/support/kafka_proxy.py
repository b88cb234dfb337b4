"""A proxy on loopback in front of one broker, for faults that a real one cannot be made to show."""

import socket
import struct
import threading
from contextlib import suppress
from socketserver import ThreadingTCPServer

from aiokafka.protocol.commit import OffsetFetchResponse_v3
from aiokafka.protocol.fetch import FetchResponse_v11
from aiokafka.protocol.offset import OffsetResponse_v3
from aiokafka.protocol.produce import ProduceResponse_v7

_PRODUCE, _FETCH, _LIST_OFFSETS, _METADATA, _OFFSET_FETCH, _FIND_COORDINATOR = 0, 1, 2, 3, 9, 10
_OUT_OF_RANGE, _NOT_COORDINATOR, _STORAGE_ERROR = 1, 16, 56


def _address(port):
    return b"127.0.0.1" + struct.pack(">i", port)


class Proxy(ThreadingTCPServer):
    """A test sets the attributes below."""

    daemon_threads, request_queue_size = True, 64

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), None)
        self._broker_port, self._port = broker_port, self.server_address[1]
        self.address = f"127.0.0.1:{self._port}"
        self.unreadable = set()  # partitions whose fetches fail
        self.stale = set()  # partitions that are one record short, until their end is asked for
        self.refusals = 0  # so many requests for commits are answered NOT_COORDINATOR
        self.write_errors = []  # the codes with which the next writes are answered
        self.is_throttling = False  # fetches are answered as under a quota, with nothing
        self.withholds_records = False  # fetches give the ends of the logs, and no records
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
                _send(broker, request)
                response = _receive(broker)
                _send(client, response[:4] + self._change(kind, response[4:]))

    def _change(self, kind, body):
        if kind in (_METADATA, _FIND_COORDINATOR):
            return body.replace(_address(self._broker_port), _address(self._port))
        if kind == _OFFSET_FETCH and self.refusals:
            self.refusals -= 1
            return OffsetFetchResponse_v3(0, [], _NOT_COORDINATOR).encode()
        if kind == _FETCH:
            return _changed(FetchResponse_v11, body, self._fetched, self.is_throttling)
        if kind == _LIST_OFFSETS and self.stale:
            return _changed(OffsetResponse_v3, body, self._listed)
        if kind == _PRODUCE and self.write_errors:
            code = self.write_errors.pop()
            return _changed(
                ProduceResponse_v7, body, lambda _, number, *__: (number, code, *[-1] * 3)
            )
        return body

    def _fetched(self, topic, number, *fields):
        for partitions, code in ((self.unreadable, _STORAGE_ERROR), (self.stale, _OUT_OF_RANGE)):
            if (topic, number) in partitions:
                return number, code, -1, -1, -1, [], -1, b""
        return number, *fields[:-1], b"" if self.withholds_records else fields[-1]

    def _listed(self, topic, number, code, timestamp, offset):
        is_stale = (topic, number) in self.stale and offset > 0
        if is_stale:
            self.stale.remove((topic, number))
        return number, code, timestamp, offset - is_stale


def _changed(kind, body, change, is_emptied=False):
    response = kind.decode(body)
    response.topics = [
        (topic, [change(topic, *each) for each in partitions])
        for topic, partitions in ([] if is_emptied else response.topics)
    ]
    return response.encode()


def _receive(peer):
    head = peer.recv(4, socket.MSG_WAITALL)
    if len(head) < 4:
        raise ConnectionError
    return peer.recv(int.from_bytes(head), socket.MSG_WAITALL)


def _send(peer, frame):
    peer.sendall(len(frame).to_bytes(4) + frame)
