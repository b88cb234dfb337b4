"""The embedded broker: noida-db's Kafka service, for trying and developing."""

import os
import re
import shutil
import socket
import stat
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from streams.errors import HazardlineError

HOST = "127.0.0.1"
# The loader of an older glibc says this of functions that the broker can do without.
_HARMLESS = re.compile(rb"weak version .GLIBC_[\d.]+. not found")


def broker_program() -> Path:
    """The binary itself, since the package's own launcher does not pass signals on."""
    package = find_spec("noida_db")
    if package is None or package.origin is None:
        raise HazardlineError(
            "the embedded broker is not installed: install Hazardline with the extra `embedded`, "
            "as in pip install 'hazardline[embedded]', or pip install noida-db==0.2.3"
        )
    program = Path(package.origin).with_name("noida-db")
    if not os.access(program, os.X_OK):
        program.chmod(program.stat().st_mode | stat.S_IXUSR)
    return program


def become_broker(program: Path, port: int, data_dir: Path, discards: bool) -> NoReturn:
    """Replaces this process, so that signals reach the broker itself.

    A companion passes on its standard error. The broker rewrites all its data every 1.5 s, and has
    no option against that. So if it `discards`, the companion deletes its folder once it runs.
    """
    (read_end, write_end), broker = os.pipe(), os.getpid()
    if os.fork():
        os.dup2(write_end, sys.stderr.fileno())
        place = ["--host", HOST, "--kafka-port", str(port), "--data-dir", str(data_dir)]
        os.execv(program, [str(program), "start", "--only", "kafka", *place])
    try:
        os.setsid()  # Ctrl-C is for the broker, which this must outlast
        os.close(write_end)
        while discards and data_dir.exists():
            time.sleep(0.05)
            if any(data_dir.iterdir()) or os.getppid() != broker:
                shutil.rmtree(data_dir, ignore_errors=True)
        with open(read_end, "rb") as lines:
            for line in lines:
                if not _HARMLESS.search(line):
                    with suppress(OSError):
                        os.write(sys.stderr.fileno(), line)
    finally:
        os._exit(0)


def free_port(wanted: int = 0) -> int | None:
    """`wanted` if it is free, or with 0 any that is."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, wanted))
        except OSError:
            return None
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
