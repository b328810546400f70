"""Jobs that are packed, sent to other processes, and done there."""

import os
import signal
import sys
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, closing
from threading import Thread
from typing import Any

import cloudpickle
import loky

from wattbid._progress import Listener
from wattbid.errors import InputError, InputWarning, describe_fault
from wattbid.plugins import MODULE_PREFIX

type Record = dict[str, Any]
"""What a job returned, under `measures`, or else its `error`."""
type Results = Generator[tuple[str, Record]]

_ATTEMPTS = 3
DIED = {"error": "its process died each time, perhaps for lack of memory."}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Or glibc hands each freed array back to the system, and the next one must be paged in anew.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**27), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def pack(job: Callable[..., Any]) -> bytes:
    """The code of the plug-ins that it uses travels along, so workers need no copy of it."""
    for name, module in list(sys.modules.items()):
        if name.startswith(MODULE_PREFIX):
            cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(f"a plug-in cannot be sent to workers: {describe_fault(error)}") from error


def work(task: bytes, *arguments: object) -> Record:
    try:
        with _without_input_warnings():
            return {"measures": cloudpickle.loads(task)(*arguments)}
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError) else describe_fault(error)}


class Crew:
    """Processes that start when they are first needed, and stay until the crew is closed.

    Each has a pool to itself, so that one that dies takes only its own job with it.
    """

    def __init__(self, size: int | None = None) -> None:
        self._size, self._idle = size or loky.cpu_count(), list[Any]()

    def do[T](self, jobs: Sequence[Callable[[], T]], progress: Listener | None) -> list[T]:
        """What each job returns. The first that fails ends them all.

        A crew of one does them in this process, and so does any crew with a single job.
        """
        found: dict[int, T] = {}
        with closing(self._results(jobs)) as done:
            for number, result in done:
                found[number] = result
                if progress:
                    progress(len(found), len(jobs))
        return [found[number] for number in range(len(jobs))]

    def run(self, keys: Sequence[str], task: Callable[[str], bytes]) -> Results:
        waiting, attempts, idle = deque(keys), Counter[str](), self._idle
        idle += [_new_process() for _ in range(min(self._size, len(keys)) - len(idle))]
        busy: dict[Future[Record], tuple[str, Any]] = {}
        try:
            while waiting or busy:
                while waiting and idle:
                    key, packed = waiting[0], task(waiting.popleft())
                    process = idle.pop()
                    busy[_submit(process, packed)] = key, process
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
            for _, process in busy.values():
                process.shutdown(kill_workers=True)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().shutdown(kill_workers=True)

    def _results[T](self, jobs: Sequence[Callable[[], T]]) -> Generator[tuple[int, T]]:
        if min(self._size, len(jobs)) == 1:
            for number, job in enumerate(jobs):
                with _without_input_warnings():
                    result = job()
                yield number, result
            return
        keys = list(map(str, range(len(jobs))))
        with closing(self.run(keys, lambda key: pack(jobs[int(key)]))) as done:
            for key, record in done:
                if "error" in record:
                    raise InputError(record["error"])
                yield int(key), record["measures"]


def in_parallel[T](jobs: Sequence[Callable[[], T]], progress: Listener | None) -> list[T]:
    with closing(Crew()) as crew:
        return crew.do(jobs, progress)


def run_locally(keys: Sequence[str], task: Callable[[str], bytes], workers: int) -> Results:
    with closing(Crew(workers)) as crew:
        yield from crew.run(keys, task)


def _without_input_warnings() -> AbstractContextManager[object]:
    """Whoever sent the job has already warned of its settings and files."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def _new_process() -> Any:
    env = _ONE_THREAD | _KEEP_MEMORY
    return loky.ProcessPoolExecutor(1, initializer=_serve, initargs=[os.getpid()], env=env)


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
