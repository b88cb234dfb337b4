"""The tables that a run prints."""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path


class Report:
    def __init__(self):
        self._ratios, self._accuracy, self._figures = [], [], []

    def ratio(self, work, ours, peer, theirs, times):
        self._note(self._ratios, work, ours, f"{peer}: {theirs}", f"**{times:.3g}x**")

    def accuracy(self, test, estimate, errors, within=None):
        numbers = f"{errors.count:,}", f"{errors.median:.3f}", f"{errors.p90:.2f}"
        self._note(self._accuracy, test, estimate, *numbers, f"{within:.0%}" if within else "")

    def figure(self, what, result):
        self._note(self._figures, what, result)

    @staticmethod
    def _note(rows, *cells):
        rows.append(f"| {' | '.join(cells)} |")
        print(rows[-1], file=sys.stderr, flush=True)

    def __str__(self):
        parts = [_machine()]
        if self._ratios:
            head = "| Work | Hazardline | Beside | Ratio |\n|---|---|---|---|"
            parts.append("\n".join([head, *self._ratios]))
        if self._accuracy:
            head = "| Test | Estimate | Quotes | Median | p90 | Within `mark_error` |\n"
            parts.append("\n".join([head + "|---" * 6 + "|", *self._accuracy]))
        if self._figures:
            parts.append("\n".join(["| Also | Result |\n|---|---|", *self._figures]))
        return "\n\n".join(parts)


def _machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("QuantLib", "faust-streaming"))
    processor = names[0] if names else platform.machine()
    return (
        f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {libraries}."
    )
