"""The demo's processes, which end with it."""

import asyncio
import ctypes
import signal
import sys
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress

from streams.errors import HazardlineError
from streams.tasks import background_tasks

_PR_SET_PDEATHSIG, _STOP_SECONDS, _KEPT_LINES = 1, 8.0, 20


@asynccontextmanager
async def child(arguments: list[str], environment: Mapping[str, str]) -> AsyncIterator[None]:
    """Runs `hazardline ARGUMENTS`. If it ends early, the block fails with its last words."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "streams", *arguments),
        env=environment,
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        # Ctrl-C reaches only the demo, which stops them in order. Linux ends them if it is killed.
        start_new_session=True,
        preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)),
    )

    async def watch() -> None:
        assert process.stdout is not None
        lines: deque[bytes] = deque(maxlen=_KEPT_LINES)
        async for line in process.stdout:
            lines.append(line)
        said = b"".join(lines).decode(errors="replace").strip()
        raise HazardlineError(f"the demo's {arguments[0]} has stopped:\n{said}")

    try:
        async with background_tasks(watch()):
            yield
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
            try:
                await asyncio.wait_for(process.wait(), _STOP_SECONDS)
            except TimeoutError:
                process.kill()
        await process.wait()
