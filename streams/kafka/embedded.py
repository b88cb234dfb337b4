"""The embedded broker: noida-db's Kafka service, for trying and developing."""

import os
import socket
import stat
from importlib.util import find_spec
from pathlib import Path

from streams.errors import HazardlineError

HOST = "127.0.0.1"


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


def broker_command(port: int, data_dir: Path) -> list[str]:
    place = ["--host", HOST, "--kafka-port", str(port), "--data-dir", str(data_dir)]
    return [str(broker_program()), "start", "--only", "kafka", *place]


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
