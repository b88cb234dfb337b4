"""A proxy on loopback in front of one broker, for faults that a real one cannot be made to show."""

import asyncio
import struct
import threading
from contextlib import suppress

from aiokafka.protocol.commit import OffsetFetchResponse_v3
from aiokafka.protocol.fetch import FetchResponse_v11

_FETCH, _METADATA, _OFFSET_FETCH, _FIND_COORDINATOR = 1, 3, 9, 10
_NOT_COORDINATOR, _STORAGE_ERROR = 16, 56
_NO_SESSION = struct.pack(">ii", 0, -1)


def _address(port):
    return b"127.0.0.1" + struct.pack(">i", port)


class Proxy:
    """Set `unreadable` to partitions whose fetches fail, and `refusals` to a number of requests for
    committed offsets that are answered NOT_COORDINATOR."""

    def __init__(self, broker_port):
        self._broker_port, self.unreadable, self.refusals = broker_port, set(), 0
        listening = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(listening)])
        self._thread.start()
        assert listening.wait(30)
        self.address = f"127.0.0.1:{self._port}"

    def close(self):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    async def _serve(self, listening):
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        async with await asyncio.start_server(self._relay, "127.0.0.1", 0) as server:
            self._port = server.sockets[0].getsockname()[1]
            listening.set()
            await self._closing.wait()

    async def _relay(self, client, to_client):
        broker, to_broker = await asyncio.open_connection("127.0.0.1", self._broker_port)
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
                while True:
                    request = await _receive(client)
                    kind = int.from_bytes(request[:2])
                    _send(to_broker, _without_session(request) if kind == _FETCH else request)
                    response = await _receive(broker)
                    _send(to_client, response[:4] + self._change(kind, response[4:]))
        finally:
            to_broker.close()
            to_client.close()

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


async def _receive(stream):
    return await stream.readexactly(int.from_bytes(await stream.readexactly(4)))


def _send(stream, frame):
    stream.write(len(frame).to_bytes(4) + frame)
