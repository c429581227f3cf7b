"""Worker processes that leave Ctrl-C to their parent."""

import signal
from multiprocessing.pool import Pool


def workers(jobs: int) -> Pool:
    """A terminal sends Ctrl-C to every worker too, and each would print a traceback."""
    return Pool(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
