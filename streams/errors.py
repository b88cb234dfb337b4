"""The service's exceptions. The command prints each as one line."""


class HazardlineError(Exception):
    """A wrong call, an unreadable file, or a broker that cannot be used."""

    exit_status = 2


class UnknownName(HazardlineError):
    """There is no issuer or instrument of that name."""


class BrokerError(HazardlineError):
    """The broker cannot be reached, refuses us, or has unusable topics."""


class DiskFull(HazardlineError):
    """There is no room for what must be written."""

    exit_status = 4


class WorkerError(HazardlineError):
    """A worker cannot go on without risking a tick. Restarted, it resumes from its last commit."""

    exit_status = 3
