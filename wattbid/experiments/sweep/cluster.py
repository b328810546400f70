"""A sweep's runs on a Dask cluster, whose workers need nothing but the same Wattbid."""

import atexit
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from functools import partial
from hashlib import sha256
from itertools import islice
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from threading import Lock
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from wattbid.errors import InputError, InputWarning, describe_fault
from wattbid.experiments.workers import DIED, Record, Results, pack, work
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import portable
from wattbid.scenario.settings import Scenario, fingerprint_of

type _Job = Callable[[Scenario], Any]

_IN_FLIGHT = 2000
_CONNECT_SECONDS = 10
_unpacked: dict[str, Path] = {}  # on a worker
_unpacking = Lock()


def run_on_cluster(
    keys: Sequence[str], scenarios: Mapping[str, Scenario], job: _Job, address: str
) -> Results:
    """The scheduler gives a lost worker's runs to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install Wattbid with its extra `cluster`."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; waiting.", InputWarning, stacklevel=2)
        release, guarded = _by_value()
        ours = release()
        for worker, theirs in client.run(release).items():
            _check_release(worker, theirs, ours)
        waiting, key_of, parcels = iter(keys), {}, dict[str, Any]()
        finished = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for key in islice(waiting, count):
                scenario, parcel = scenarios[key], None
                if isinstance(scenario, Community):
                    name, (scenario, files) = fingerprint_of(scenario), portable(scenario)
                    name = sha256(repr((name, list(files))).encode()).hexdigest()
                    # As a task, which the scheduler keeps, so that it outlives any worker.
                    if name not in parcels:
                        parcels[name] = client.submit(bytes, _zipped(files), pure=False)
                    parcel = name, parcels[name]
                task = pack(partial(_run_in, job, scenario))
                future = client.submit(guarded, ours, task, parcel, pure=False)
                key_of[future.key] = key
                finished.add(future)

        submit(_IN_FLIGHT)
        for future in finished:
            try:
                record = future.result()
            except KilledWorker:
                record = DIED
            except (CancelledError, OSError):
                raise InputError(
                    f"the scheduler at {address} was lost. The same command resumes."
                ) from None
            except Exception as error:
                record = {"error": describe_fault(error)}
            # Workers may join later, so each run checks again.
            _check_release("one that joined later", record.get("release", ours), ours)
            yield key_of.pop(future.key), record
            submit(1)


def _by_value() -> tuple[Callable[[], str], Callable[..., Record]]:
    """Inner functions travel as code, so they also run under a Wattbid that lacks them."""
    module = __name__

    def release() -> str:
        """The version, and a digest of the source, since a checkout changes between versions."""
        import hashlib
        import importlib
        import pathlib

        try:
            wattbid = importlib.import_module("wattbid")
        except ImportError:
            return "none"
        files = sorted(pathlib.Path(wattbid.__path__[0]).rglob("*.py"), key=lambda p: p.parts)
        source = b"".join(file.read_bytes() for file in files).replace(b"\r\n", b"\n")
        return f"{wattbid.__version__} (source {hashlib.sha256(source).hexdigest()[:8]})"

    def guarded(expected: str, task: bytes, parcel: tuple[str, bytes] | None) -> Record:
        if (found := release()) != expected:
            return {"release": found}
        import importlib

        record: Record = importlib.import_module(module).work_with(task, parcel)
        return record

    return release, guarded


def work_with(task: bytes, parcel: tuple[str, bytes] | None) -> Record:
    """On a worker. A community's files are unpacked once for all of its runs."""
    if not parcel:
        return work(task, None)
    name, content = parcel
    with _unpacking:
        if name not in _unpacked:
            atexit.register(rmtree, folder := Path(mkdtemp(prefix="wattbid-")), ignore_errors=True)
            with ZipFile(io.BytesIO(content)) as archive:
                archive.extractall(folder)
            _unpacked[name] = folder
    return work(task, _unpacked[name])


def _run_in(job: _Job, scenario: Scenario, folder: Path | None) -> Any:
    return job(scenario.model_copy(update={"folder": folder}) if folder else scenario)


def _check_release(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"a worker ({worker}) has Wattbid {theirs}, and this machine has {ours}. Their results "
            "could differ. Install the same on all, and start the workers again."
        )


def _zipped(files: Mapping[str, Path]) -> bytes:
    with ZipFile(
        content := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for name, path in files.items():
            archive.write(path, name)
    return content.getvalue()
