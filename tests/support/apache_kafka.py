"""Apache Kafka on loopback, from deploy/kafka/local-kafka.sh."""

import asyncio
import os
import subprocess
from pathlib import Path

from streams.errors import BrokerError
from streams.kafka.embedded import free_port
from streams.kafka.topics import open_topics
from streams.settings import Settings
from tests.support.services import ROOT, Process

SCRIPT = ROOT / "deploy/kafka/local-kafka.sh"


class ApacheKafka:
    def __init__(self, folder: Path, properties=lambda port, controller: {}):
        subprocess.run([SCRIPT, "fetch"], check=True)
        self.folder, self.port, self._controller = folder, free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        lines = [f"{k}={v}\n" for k, v in properties(self.port, self._controller).items()]
        (folder / "own.properties").write_text("".join(lines))
        self.start()

    def start(self):
        command = [SCRIPT, "start", self.folder, self.port, self.folder / "own.properties"]
        env = os.environ | {"KAFKA_CONTROLLER_PORT": str(self._controller)}
        self.process = Process(command, self.folder / "kafka.log", env)
        self.process.wait_until(lambda: asyncio.run(self._answers()), "Kafka")

    async def _answers(self):
        try:
            async with open_topics(Settings(broker=self.address)) as topics:
                await topics.existing()
        except BrokerError:
            return False
        return True

    def tool(self, name, *arguments, stdin=None):
        """Runs one of Kafka's own Java tools."""
        command = [SCRIPT, "run", name, "--bootstrap-server", self.address, *map(str, arguments)]
        result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def configure(self, kind, name, config):
        entity = ["--entity-type", kind, "--entity-name", name]
        self.tool("kafka.admin.ConfigCommand", "--alter", *entity, "--add-config", config)
