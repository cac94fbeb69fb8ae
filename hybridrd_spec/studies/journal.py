"""A file of records that is only ever appended to, so that a crash can spoil none but the last.

A record is a frame (two lengths and a checksum), a JSON header, and the raw bytes of its arrays.
"""

import json
import math
import os
import struct
import threading
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybridrd_spec.engine.files import replacing

_FRAME = struct.Struct("<QQI")


@dataclass(frozen=True)
class Record:
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]
    offsets: dict[str, int]  # of each array in the file


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = 0  # of the records known to be whole
        self._file = self._open()
        self._seeking = threading.Lock()

    def _open(self) -> Any:
        self.path.touch()
        return self.path.open("r+b", buffering=0)

    def close(self) -> None:
        self._file.close()

    def records(self) -> Iterator[Record]:
        """The whole records from the start. The next one appended goes after the last one taken."""
        self.size, end = 0, self.path.stat().st_size
        while self.size + _FRAME.size <= end:
            header_size, data_size, checksum = _FRAME.unpack(self.read(self.size, _FRAME.size).tobytes())
            start = self.size + _FRAME.size
            if not header_size or start + header_size + data_size > end:
                return
            text, data = self.read(start, header_size).tobytes(), self.read(start + header_size, data_size)
            if zlib.crc32(data.data, zlib.crc32(text)) != checksum:
                return
            header, arrays, offsets, at = json.loads(text), {}, {}, 0
            for name, dtype, shape in header.pop("arrays"):
                size = np.dtype(dtype).itemsize * math.prod(shape)
                arrays[name] = data[at : at + size].view(dtype).reshape(shape)
                offsets[name] = start + header_size + at
                at += size
            self.size = start + header_size + data_size
            yield Record(header, arrays, offsets)

    def read(self, offset: int, size: int) -> np.ndarray:
        data = np.empty(size, np.uint8)
        rest = data.data
        with self._seeking:
            self._file.seek(offset)
            while rest:
                count = self._file.readinto(rest)
                if not count:
                    raise OSError(f"{self.path} was cut short while it was in use")
                rest = rest[count:]
        return data

    def append(self, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> dict[str, int]:
        """Returns where each array now lies."""
        # The widest items go first, so that every array is aligned when it is read back.
        arrays = dict(sorted(arrays.items(), key=lambda item: -item[1].itemsize))
        listing = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
        text = json.dumps({**header, "arrays": listing}).encode()
        parts = [np.ascontiguousarray(array).reshape(-1).view(np.uint8).data for array in arrays.values()]
        checksum, offsets, at = zlib.crc32(text), {}, self.size + _FRAME.size + len(text)
        for name, part in zip(arrays, parts, strict=True):
            checksum, offsets[name] = zlib.crc32(part, checksum), at
            at += len(part)
        self._file.truncate(self.size)
        self._file.seek(self.size)
        for rest in (memoryview(_FRAME.pack(len(text), sum(map(len, parts)), checksum) + text), *parts):
            while rest:
                rest = rest[self._file.write(rest) :]
        self.size = at
        return offsets

    def rewrite(self, records: Iterable[tuple[Mapping[str, Any], Mapping[str, np.ndarray]]]) -> None:
        """Replaces all records at once."""
        try:
            with replacing(self.path) as scratch:
                fresh = Journal(scratch)
                try:
                    for header, arrays in records:
                        fresh.append(header, arrays)
                    os.fsync(fresh._file.fileno())
                finally:
                    fresh.close()
                self.close()  # Windows replaces no open file
            self.size = fresh.size
        finally:
            if self._file.closed:
                self._file = self._open()
