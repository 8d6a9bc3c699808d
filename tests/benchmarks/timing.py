"""What every benchmark shares. A benchmark is a module here whose `run()` yields `Result`s."""

import time
import tracemalloc
from typing import NamedTuple


class Result(NamedTuple):
    job: str
    measured: str  # ours, with its unit
    against: str = ""  # the peer or the smaller size, with the ratio
    target: str = ""
    met: bool | None = None


def seconds(job, repeats=9):
    """The median time of `job(i)`, after one call to warm up. Vary the input by `i`, so that no cache answers."""
    job(0)
    times = []
    for index in range(1, repeats + 1):
        start = time.perf_counter()
        job(index)
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2]


def by_turns(first, second, repeats=9):
    """The median times of two jobs, run alternately so that a machine's changing speed weighs on both alike."""
    times = [[], []]
    for index in range(repeats + 1):
        for job, record in zip((first, second), times, strict=True):
            start = time.perf_counter()
            job(index)
            record.append(time.perf_counter() - start)
    return [sorted(record[1:])[repeats // 2] for record in times]


def peak_megabytes(job):
    """The most memory that Python, NumPy and numba's arrays hold at once during `job()`."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def show(elapsed):
    return f"{elapsed:.3g} s" if elapsed >= 1 else f"{elapsed * 1e3:.3g} ms"


def race(job, ours, peer, peer_name, times_faster, remark=""):
    """Our time against a peer's, both in seconds."""
    target = "no slower" if times_faster == 1 else f"{times_faster:g} times faster"
    against = f"{peer_name} {show(peer)}: {peer / ours:.1f} times{remark and '; ' + remark}"
    return Result(job, show(ours), against, target, peer / ours >= times_faster)
