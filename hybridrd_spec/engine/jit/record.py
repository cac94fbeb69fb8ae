"""Annotated classes whose members lie in one block of memory, which Python and compiled kernels share."""

import ctypes
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Word = np.uint64
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Int16s = NDArray[np.int16]
Bitmap = NDArray[np.uint64]
BitmapQuarters = NDArray[np.uint16]
Bytes = NDArray[np.uint8]
Allocate = Callable[[int, Any], np.ndarray]  # takes a length and a type

WORD_BYTES = 8
_ARRAY_ELEMENTS = {
    Floats: "float64",
    Ints: "int64",
    Int32s: "int32",
    Int16s: "int16",
    Bitmap: "uint64",
    BitmapQuarters: "uint16",
    Bytes: "uint8",
}


@dataclass(frozen=True)
class Kernel:
    """A function that takes a run and some integers, and returns a status. Machine code sees only its address."""

    address: int
    function: Callable[..., int]
    can_share: bool = False  # whether several threads may be inside it with the same run

    def __bool__(self) -> bool:
        return self.address != 0


NO_KERNEL = Kernel(0, lambda *_: 0)


class Member:
    """One member of a record, and the descriptor through which Python reads and writes it."""

    words = 1

    def __init__(self, name: str, word: int, kind: Any) -> None:
        self.name, self.word, self.kind = name, word, kind
        # The name, in NumPy and in Numba, of the number that is stored.
        self.element = _ARRAY_ELEMENTS.get(kind) or {float: "float64", Word: "uint64"}.get(kind, "int64")


class ScalarMember(Member):
    def __get__(self, record: "Record", _owner: type) -> Any:
        if self.element == "int64":
            return self.kind(record.memory.item(self.word))
        # As a NumPy scalar it wraps around and divides by zero just as in compiled code.
        return record.memory.view(self.element)[self.word]

    def __set__(self, record: "Record", value: Any) -> None:
        record.memory.view(self.element)[self.word] = value


class KernelMember(Member):
    def __get__(self, record: "Record", _owner: type) -> Kernel:
        return record.objects.get(self.name, NO_KERNEL)

    def __set__(self, record: "Record", kernel: Kernel) -> None:
        record.objects[self.name] = kernel
        record.memory[self.word] = kernel.address


def _address_of(array: np.ndarray) -> int:
    """A run sets a hundred arrays, and `array.ctypes` is twice as slow."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


class ArrayMember(Member):
    """A flat array, stored as its address and its length. An array of the right type is shared and not copied."""

    words = 2

    def __get__(self, record: "Record", _owner: type) -> np.ndarray:
        array = record.objects.get(self.name)
        return np.empty(0, self.element) if array is None else array

    def __set__(self, record: "Record", values: Any) -> None:
        array = record.objects[self.name] = np.ascontiguousarray(values, self.element).ravel()
        record.memory[self.word], record.memory[self.word + 1] = _address_of(array), array.size


class RecordMember(Member):
    """A record inside another. Assigning to it copies the members."""

    def __init__(self, name: str, word: int, kind: Any) -> None:
        super().__init__(name, word, kind)
        self.words = kind.size_in_words

    def __get__(self, record: "Record", _owner: type) -> "Record":
        return record.inner[self.name]

    def __set__(self, record: "Record", source: "Record") -> None:
        target = record.inner[self.name]
        target.memory[:], target.objects = source.memory, dict(source.objects)
        for name, inner in source.inner.items():
            setattr(target, name, inner)


def _member_class(kind: Any) -> type[Member]:
    if kind in _ARRAY_ELEMENTS:
        return ArrayMember
    if kind is Kernel:
        return KernelMember
    if kind in (int, bool, float, Word) or issubclass(kind, IntEnum):
        return ScalarMember
    if issubclass(kind, Record):
        return RecordMember
    raise TypeError(f"a record cannot hold {kind}")


class Record:
    """A subclass lists its members as annotations. Each starts as zero, or as an empty array."""

    layout: ClassVar[tuple[Member, ...]]
    size_in_words: ClassVar[int]
    inner_layout: ClassVar[tuple[Member, ...]]

    def __init_subclass__(cls) -> None:
        cls.layout, cls.size_in_words = (), 0
        for name, kind in inspect.get_annotations(cls, eval_str=True).items():
            member = _member_class(kind)(name, cls.size_in_words, kind)
            setattr(cls, name, member)
            cls.layout += (member,)
            cls.size_in_words += member.words
        cls.inner_layout = tuple(member for member in cls.layout if isinstance(member, RecordMember))

    def __init__(self, memory: Ints | None = None) -> None:
        self.memory = np.zeros(self.size_in_words, np.int64) if memory is None else memory
        self.objects: dict[str, Any] = {}  # what the addresses in the memory point to, which must be kept alive
        self.inner: dict[str, Record] = {
            member.name: member.kind(self.memory[member.word : member.word + member.words])
            for member in self.inner_layout
        }


def describe_layout(kind: type[Record]) -> str:
    """A text that differs for any two layouts that machine code must tell apart."""
    members = (
        describe_layout(member.kind) if isinstance(member, RecordMember) else f"{member.element}*{member.words}"
        for member in kind.layout
    )
    return f"({' '.join(f'{member.name}:{text}' for member, text in zip(kind.layout, members, strict=True))})"
