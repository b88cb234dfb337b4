"""Plain Faust agents, as its own documentation would have them.

python -m benchmarks.faust_peer BROKER TOPIC count N     prints the records taken a second
python -m benchmarks.faust_peer BROKER TOPIC forward TO
"""

import asyncio
import sys
from tempfile import TemporaryDirectory
from time import perf_counter

import faust
import uvloop


async def run(folder, broker, source, mode, argument):
    app = faust.App(
        f"{source}-peer",
        broker=f"kafka://{broker}",
        loop=asyncio.get_running_loop(),
        datadir=folder,
        value_serializer="raw",
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        stream_recovery_delay=0,
    )

    async def count(stream):
        taken, started = 0, None
        async for _ in stream:
            started = started or perf_counter()
            taken += 1
            if taken == int(argument):
                print(f"rate {taken / (perf_counter() - started)}", flush=True)

    async def forward(stream):
        target = app.topic(argument)
        async for key, value in stream.items():
            await target.send(key=key, value=value)

    app.agent(app.topic(source))({"count": count, "forward": forward}[mode])
    app.finalize()
    await app.start()
    await asyncio.sleep(600)


if __name__ == "__main__":
    with TemporaryDirectory() as data:
        uvloop.run(run(data, *sys.argv[1:]))
