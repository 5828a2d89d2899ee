"""Repeated measurements of something that is running."""

import threading
from contextlib import contextmanager


@contextmanager
def sampling(measure, every=0.05):
    """A list that gains `measure()` every so many seconds, until the block ends."""
    samples, stop = [], threading.Event()

    def sample():
        while not stop.wait(every):
            samples.append(measure())

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        stop.set()
        thread.join()
