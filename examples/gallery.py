"""Redraw the pictures of docs/gallery.md from the bundled models: python examples/gallery.py [MODEL ...]"""

import argparse
import io
from pathlib import Path
from typing import Any

from PIL import Image

import hybridrd_spec

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 900  # pixels

# Arguments of `plot`, where its defaults would miss the point of a model.
VIEWS: dict[str, dict[str, Any]] = {
    "epidemic": {"species": ["S", "I"]},
    "invasion": {"kind": "spacetime"},
    "acid_invasion": {"species": ["N", "T"]},
    "angiogenesis": {"species": "Vessel", "time": [20, 40, 64]},
    "keller_segel": {"species": "N", "time": [0, 25, 35, 75]},
    "adaptive_therapy": {"kind": "totals"},
    "minde": {"species": "d", "time": [50, 66, 88]},
    "morphogen": {"species": "M"},
    "polarity": {"species": "M"},
    "spark": {"kind": "totals"},
    "polarisation": {"species": "A"},
    "turing": {"species": "U", "time": [0, 8, 14, 60]},
}
# These models can die out early. The picture shows the first run in which this species lasts.
SURVIVORS = {"epidemic": "I", "invasion": "M"}


def draw(model: Path, picture: Path) -> None:
    simulator, view = hybridrd_spec.compile_model(model), VIEWS.get(model.stem, {})
    survivor = SURVIVORS.get(model.stem)
    result = simulator.simulate(seed=1, runs=16 if survivor else 1)
    if survivor:
        lasted = result.final_totals[:, result.species.index(survivor)] > 0
        view = view | {"run": int(lasted.argmax())}
    figure = hybridrd_spec.plot(result, **view)
    if model.stem == "morphogen":
        figure.axes[0].set(yscale="log", ylim=(0.5, 2000))
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=WIDTH / figure.get_figwidth())
    # A palette makes the file a third of the size.
    Image.open(drawn).convert("RGB").quantize(256).save(picture, optimize=True)


def main() -> None:
    models = {path.stem: path for path in sorted((ROOT / "models").glob("*.yaml"))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODEL", help=f"of {', '.join(models)} (default: all)")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs" / "img", help="folder for the pictures")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in models]:
        parser.error(f"no bundled model is named {unknown[0]!r}. The models are: {', '.join(models)}")
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.names or models:
        picture = options.output / f"gallery-{name}.png"
        draw(models[name], picture)
        print(picture)


if __name__ == "__main__":
    main()
