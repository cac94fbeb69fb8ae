"""The folder beside a result in which finished runs are kept until that result is complete."""

import bisect
import errno
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.studies.collection import Collection
from hybridrd_spec.studies.journal import Journal
from hybridrd_spec.studies.netcdf import Streamed
from hybridrd_spec.studies.streamed_boxes import BOX_ARRAYS

# A summary's journal is folded into its running sums once it has grown by this much, or has doubled.
FOLD_BYTES = 2**26


class Checkpoint:
    """The journal's first record is the study's identity. Each later one is a block of runs, or a summary's sums."""

    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(output.name + ".partial")
        self.scratch = self.folder / f".result{output.suffix}"
        try:
            self.folder.mkdir(exist_ok=True)
            self._lock = (self.folder / "lock").open("ab")
        except OSError as error:
            raise UsageError(f"cannot write {output}: {error.strerror} ({self.folder.name})") from None
        if not _take_lock(self._lock.fileno()):
            self._lock.close()
            raise UsageError(f"another process is writing {output}. Wait for it, or choose another output.")
        self._remove_scratch()
        self._journal = Journal(self.folder / "journal")
        records = self._journal.records()
        first = next(records, None)
        self.identity = first.header if first and next(records, None) else None  # None while it holds no run
        self._holds_runs = self.identity is not None
        self._blocks: list[tuple[int, int, dict[str, int]]] = []  # first run, end, and where its arrays lie
        self._folded_size = 0

    @property
    def size(self) -> int:
        return self._journal.size

    def start(self, collection: Collection) -> None:
        """Hands the runs that are kept to `collection`, or begins a new journal."""
        self._collection = collection
        if self.identity is None:
            self._journal.size = 0
            self.identity = collection.plan.identity()
            self._journal.append(self.identity, {})
            return
        plan, records = collection.plan, self._journal.records()
        next(records)
        for record in records:
            header = record.header
            if "sums" in header:
                moments = collection.ensembles[header["sums"]].moments
                assert moments
                moments.added, moments.sums = header["added"], record.arrays
                continue
            runs = range(header["start"], header["start"] + len(record.arrays["t_stop"]))
            block = Block(first=runs.start % plan.runs, failures=dict(header["failures"]), **record.arrays)
            self._place(runs, record.offsets)
            collection.add(runs, block)

    def add(self, runs: range, block: Block) -> None:
        """Keeps a finished block, and then hands it to the collection."""
        self._place(runs, self._journal.append(*self._record(runs.start, vars(block), block.failures)))
        self._holds_runs = True
        self._collection.add(runs, block)
        growth = self.size - self._folded_size
        if self._collection.plan.save == "summary" and growth > max(FOLD_BYTES, self._folded_size):
            self._journal.rewrite(self._folded_records())
            self._folded_size = self.size

    def _place(self, runs: range, offsets: dict[str, int]) -> None:
        if self._collection.plan.save == "full":
            bisect.insort(self._blocks, (runs.start, runs.stop, {name: offsets[name] for name in BOX_ARRAYS}))

    @staticmethod
    def _record(start: int, values: Mapping[str, Any], failures: Mapping[int, str]) -> tuple[dict, dict]:
        header = {"start": start, "failures": [[int(run), message] for run, message in failures.items()]}
        return header, {name: array for name, array in values.items() if isinstance(array, np.ndarray)}

    def _folded_records(self) -> Iterator[tuple[dict, dict]]:
        yield self.identity or {}, {}
        for point, ensemble in enumerate(self._collection.ensembles):
            start, moments = point * ensemble.job.runs, ensemble.moments
            assert moments
            if moments.added:
                yield {"sums": point, "added": moments.added}, moments.sums
                totals = {name: array[: moments.added] for name, array in ensemble.arrays.items()}
                failures = {run: message for run, message in ensemble.failures.items() if run < moments.added}
                yield self._record(start, totals, failures)
            for block in moments.waiting.values():
                yield self._record(start + block.first, vars(block), block.failures)

    def streamed(self, name: str, shape: tuple[int, ...]) -> Streamed:
        """`counts` or `mean_field` of all runs, read from the journal piece by piece."""
        dtype = np.dtype(BOX_ARRAYS[name])
        per_run = math.prod(shape) // self._collection.plan.total

        def read(start: int, stop: int) -> np.ndarray:
            pieces = []
            index = bisect.bisect_right(self._blocks, start // per_run, key=lambda block: block[0]) - 1
            while start < stop:
                first, end, offsets = self._blocks[index]
                count = min(stop, end * per_run) - start
                offset = offsets[name] + (start - first * per_run) * dtype.itemsize
                pieces.append(self._journal.read(offset, count * dtype.itemsize))
                start, index = start + count, index + 1
            return np.concatenate(pieces).view(dtype)

        return Streamed(shape, dtype, read)

    def _remove_scratch(self) -> None:
        for path in (self.scratch, *self.folder.glob(".*.tmp*")):
            path.unlink(missing_ok=True)

    def close(self, finished: bool) -> None:
        """Removes the folder, unless it holds runs that no complete result has yet."""
        self._journal.close()
        self._remove_scratch()
        keep = self._holds_runs and not finished
        if not keep:
            self._journal.path.unlink(missing_ok=True)
        self._lock.close()
        if not keep:
            with suppress(OSError):  # a file that somebody else put there stays
                (self.folder / "lock").unlink()
                self.folder.rmdir()


def _take_lock(descriptor: int) -> bool:
    """False if another process holds the lock. The system releases it however this process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 0, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks at all, which must not stop the work.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
