"""The bundled models, and starting a new file from one of them."""

import re
from pathlib import Path

import yaml

from hybridrd_spec._errors import UsageError
from hybridrd_spec._resources import MODELS
from hybridrd_spec.spec.diagnostics import quoted, suggestion
from hybridrd_spec.spec.load import load_model

_STARTER = Path(__file__).with_name("starter.yaml")


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(MODELS.glob("*.yaml"))}


def summary(path: Path) -> str:
    """The first sentence of a model's description."""
    description = " ".join(yaml.load(path.read_bytes(), yaml.BaseLoader).get("description", "").split())
    return re.split(r"(?<=\.) (?=[A-Z])", description)[0]


def start_model(target: Path, name: str | None) -> list[Path]:
    """Write the starter, or a bundled model and its data files. Returns what was written; overwrites nothing."""
    source = _STARTER if name is None else _bundled(name)
    contents = {target: source.read_bytes()}
    if target.exists() or target.is_symlink():
        raise UsageError(f"{target} exists already, and was left as it is. Choose another name.")
    for relative in load_model(source).files:
        data, copy = (source.parent / relative).read_bytes(), target.parent / relative
        if copy == target:
            raise UsageError(f"the model needs a data file named {copy}. Choose another name for the model.")
        if not copy.exists():
            contents[copy] = data
        elif not copy.is_file() or copy.read_bytes() != data:
            raise UsageError(f"the model needs the data file {copy}, but a different one exists. Use another folder.")
    written: list[Path] = []
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                written.append(path)
                stream.write(data)
    except OSError:
        for path in written:
            path.unlink()
        raise
    return written


def _bundled(name: str) -> Path:
    models = bundled_models()
    if path := models.get(name.removesuffix(".yaml")):
        return path
    hint = suggestion(name, models, "")
    raise UsageError(
        f"no bundled model is named {quoted(name)}{hint and '; '}{hint or '.'} The models are: {', '.join(models)}"
    )
