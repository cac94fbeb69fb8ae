"""Writes a model that was given as a dict as YAML text, so that it is read like any other."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import yaml

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import KeyPath, ModelError

_INLINE_ENTRIES = 10_000


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    pass


# `null` can be the name of a species, which `~` cannot.
_Dumper.add_representer(type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", "~"))


def dump_model(model: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The text, and the arrays that it names as files because they are masks or too large to write out."""
    converter = _Converter()
    data = converter.plain(model, ())
    text = yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    return text, converter.arrays


def _refusal(path: KeyPath, message: str) -> ModelError:
    return ModelError(f"error: {message}\n --> <dict>{''.join(f'[{step!r}]' for step in path[:6])}")


def _refuse_quantity(value: Any, path: KeyPath) -> None:
    """As an array, a quantity of Pint would lose its unit."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        raise _refusal(path, "write a quantity as text, such as '250 nm', and an array as numbers in the model's units")


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array__") and len(getattr(value, "shape", ())) > 0


class _Converter:
    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self.count = 0

    def plain(self, value: Any, path: KeyPath) -> Any:
        self.count += 1
        if len(path) > limits.YAML_DEPTH:
            raise _refusal(path, f"the nesting is deeper than the limit of {limits.YAML_DEPTH} levels")
        if self.count > limits.YAML_VALUES:
            raise _refusal(path, f"the model passes the limit of {limits.YAML_VALUES:,} values; use NumPy arrays")
        _refuse_quantity(value, path)
        if _is_array(value) and (path == ("domain", "mask") or (len(path) == 2 and path[0] == "data")):
            return {"file": self._store(value, path)}
        if _is_array(value) and len(path) == 3 and path[::2] in (("species", "initial"), ("fields", "initial")):
            value = {"values": value}
        if isinstance(value, Mapping):
            return dict(self._entry(str(key), entry, path) for key, entry in value.items())
        if hasattr(value, "__array__"):
            array = value.__array__()
            if array.size > limits.YAML_VALUES:
                raise _refusal(path, "an array of this size can only be a mask, data or the 'values' of 'initial'")
            value = (array.astype(int) if array.dtype == bool and array.ndim else array).tolist()
        if isinstance(value, list | tuple | range):
            return [self.plain(entry, (*path, index)) for index, entry in enumerate(value)]
        return self._scalar(value, path)

    def _entry(self, key: str, value: Any, path: KeyPath) -> tuple[str, Any]:
        is_data = len(path) == 2 and path[0] == "data" and _is_array(value)
        is_large = path[2:] == ("initial",) and _is_array(value) and value.size > _INLINE_ENTRIES
        if key == "values" and (is_data or is_large):
            return "file", self._store(value, (*path, key))
        return self._scalar(key, path), self.plain(value, (*path, key))

    def _store(self, array: Any, path: KeyPath) -> str:
        _refuse_quantity(array, path)
        label = ".".join(map(str, path))
        self.arrays[label] = array
        return label

    @staticmethod
    def _scalar(value: Any, path: KeyPath) -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, str | os.PathLike):
            return str(os.fspath(value)).encode("utf-8", "replace").decode()
        if isinstance(value, numbers.Rational):
            top, bottom = int(value.numerator), int(value.denominator)
            if max(top.bit_length(), bottom.bit_length()) > 1024:
                raise _refusal(path, "this is too large: the limit on a number is about 1e308")
            return top if bottom == 1 else f"{top}/{bottom}"
        if isinstance(value, numbers.Number) and not isinstance(value, complex):
            return float(value)  # type: ignore[arg-type]
        raise _refusal(path, f"a model holds numbers, text, lists and dicts, not a {type(value).__name__}")
