"""Jobs that are packed, sent to other processes, and done there."""

import os
import signal
import sys
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from threading import Thread
from typing import Any

import cloudpickle
import loky

from wattbid._progress import Listener
from wattbid._settings import Named
from wattbid.errors import InputError, InputWarning, describe_fault
from wattbid.plugins import MODULE_PREFIX

type Record = dict[str, Any]
"""What a job returned, under `measures`, or else its `error`."""
type Results = Generator[tuple[str, Record]]

_ATTEMPTS = 3
DIED = {"error": "its process died each time, perhaps for lack of memory."}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def pack(job: Callable[..., Any], rules: Iterable[Named]) -> bytes:
    """The code of any plug-ins among `rules` travels along, so workers need no copy of it."""
    for rule in rules:
        if type(rule).__module__.startswith(MODULE_PREFIX):
            cloudpickle.register_pickle_by_value(sys.modules[type(rule).__module__])
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(f"a plug-in cannot be sent to workers: {describe_fault(error)}") from error


def work(task: bytes, *arguments: object) -> Record:
    try:
        # Whoever sent the run has already warned of its settings and files.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return {"measures": cloudpickle.loads(task)(*arguments)}
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError) else describe_fault(error)}


def in_parallel(
    jobs: Sequence[Callable[[], Any]], rules: Sequence[Named], progress: Listener | None
) -> list[Any]:
    """What each job returns. The first that fails ends them all."""
    keys, found = list(map(str, range(len(jobs)))), {}
    with closing(
        run_locally(keys, lambda key: pack(jobs[int(key)], rules), loky.cpu_count())
    ) as done:
        for key, record in done:
            if "error" in record:
                raise InputError(record["error"])
            found[key] = record["measures"]
            if progress:
                progress(len(found), len(jobs))
    return [found[key] for key in keys]


def run_locally(keys: Sequence[str], task: Callable[[str], bytes], workers: int) -> Results:
    """Each process has a pool to itself, so that one that dies takes only its own run with it."""
    waiting, attempts = deque(keys), Counter[str]()
    idle = [_new_process() for _ in range(min(workers, len(keys)))]
    busy: dict[Future[Record], tuple[str, Any]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                key, process = waiting.popleft(), idle.pop()
                busy[_submit(process, task(key))] = key, process
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                key, process = busy.pop(future)
                if not future.exception():
                    idle.append(process)
                    yield key, future.result()
                    continue
                process.shutdown(kill_workers=True)
                idle.append(_new_process())
                attempts[key] += 1
                if attempts[key] < _ATTEMPTS:
                    waiting.appendleft(key)
                else:
                    yield key, DIED
    finally:
        for process in *idle, *(process for _, process in busy.values()):
            process.shutdown(kill_workers=True)


def _new_process() -> Any:
    return loky.ProcessPoolExecutor(1, initializer=_serve, initargs=[os.getpid()], env=_ONE_THREAD)


def _submit(process: Any, task: bytes) -> Future[Record]:
    """A process that died while idle refuses at once; that counts like dying at work."""
    try:
        future: Future[Record] = process.submit(work, task)
    except loky.BrokenProcessPool as error:
        future = Future()
        future.set_exception(error)
    return future


def _serve(parent: int) -> None:
    """Leave Ctrl+C and standard output to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    # On Windows a launcher can stand between the two.
    if os.name == "posix":
        Thread(target=watch, daemon=True).start()
