from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import books, in_process, pauses, streaming
from benchmarks.alerts import alerts
from benchmarks.callables import callables
from benchmarks.files import files
from benchmarks.fit import fit
from benchmarks.history import history
from benchmarks.marks import marks
from benchmarks.report import Report
from benchmarks.sectors import sectors
from streams.warm_up import warm_up
from tests.support.apache_kafka import ApacheKafka

_ALONE = [in_process.kernels, in_process.replay, in_process.sweep, in_process.no_cds]
_ALONE += [in_process.real_market, callables, fit, marks, sectors]
_ALONE += [books.index, books.scenario, in_process.scaling, in_process.start, files, alerts]
_ON_KAFKA = [streaming.throughput, streaming.alert_delay, streaming.catch_up, streaming.latency]
_ON_KAFKA += [pauses.midnight, pauses.backlog, pauses.many_books, history, streaming.compression]
_PARTS = {part.__name__: part for part in (*_ALONE, *_ON_KAFKA, streaming.soak)}
_ON_REQUEST = ("alerts", "soak")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(_PARTS)))
def main(names):
    """Runs the named parts, or all but `alerts` and `soak`."""
    warm_up()
    report, kafka = Report(), None
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="hazardline-bench-")))
        for name in names or [name for name in _PARTS if name not in _ON_REQUEST]:
            part = _PARTS[name]
            if part not in _ALONE and kafka is None:
                kafka = ApacheKafka(folder, lambda *_: {"log.segment.delete.delay.ms": 1000})
                stack.callback(kafka.process.kill)
            part(report, folder if part in _ALONE else kafka)
    click.echo(report)


if __name__ == "__main__":
    main()
