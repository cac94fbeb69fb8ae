"""The sample of the SBML Test Suite that lies beside the project, judged by the suite's own rules."""

from pathlib import Path

import libsbml
import numpy as np
import pytest

from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml import export_sbml

SUITE = Path(__file__).resolve().parents[3] / "shared" / "sbml"
QUICK = ("semantic/01062/01062-sbml-l3v2.xml", "stochastic/00032/00032-sbml-l2v4.xml")
RUNS = 10_000

pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason="the SBML Test Suite sample is not in ../shared/sbml")


def cases(kind):
    names = [path.relative_to(SUITE).as_posix() for path in sorted(SUITE.glob(f"{kind}/*/*.xml"))]
    return [pytest.param(SUITE / name, id=name, marks=() if name in QUICK else pytest.mark.slow) for name in names]


def settings_and_results(path):
    stem = path.parent / path.parent.name
    lines = Path(f"{stem}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    header, *rows = Path(f"{stem}-results.csv").read_text().strip().splitlines()
    columns = np.loadtxt(rows, delimiter=",").T
    return settings, dict(zip(map(str.strip, header.split(",")), columns, strict=True))


def names(text):
    return text.replace(",", " ").split()


def timing(settings):
    return {"t_end": float(settings["duration"]), "save_every": float(settings["duration"]) / int(settings["steps"])}


@pytest.mark.parametrize("path", cases("semantic"))
def test_semantic_case_and_its_round_trip(imported, path):
    settings, expected = settings_and_results(path)
    document = libsbml.readSBMLFromString(path.read_text())
    first = imported(path.read_bytes())
    for found in (first, imported(export_sbml(first.model)[0])):
        course = found.model.values | found.course(**timing(settings))
        for name in names(settings["variables"]):
            values = course[name]
            if name in names(settings["concentration"]):
                values = values / course[document.getModel().getSpecies(name).getCompartment()]
            bounds = {"atol": float(settings["absolute"]), "rtol": float(settings["relative"])}
            np.testing.assert_allclose(values, expected[name], **bounds)


def misses(module, settings, expected, seed):
    result = module.simulate(**timing(settings), method="ssa", runs=RUNS, seed=seed, progress=False)
    found = set()
    for name in names(settings["variables"]):
        counts, mean, deviation = result[name], expected[f"{name}-mean"], expected[f"{name}-sd"]
        random = deviation > 0
        assert (counts[:, ~random] == mean[~random]).all()
        counts, mean, deviation = counts[:, random], mean[random], deviation[random]
        scores = {
            "meanRange": np.sqrt(RUNS) * (counts.mean(axis=0) - mean) / deviation,
            "sdRange": np.sqrt(RUNS / 2) * (counts.var(axis=0, ddof=1) / deviation**2 - 1),
        }
        for key, score in scores.items():
            low, high = map(float, names(settings[key].strip("()")))
            found |= {(name, key, int(index)) for index in np.flatnonzero(~((low < score) & (score < high)))}
    return found


@pytest.mark.parametrize("path", cases("stochastic"))
def test_stochastic_case(imported, path):
    if path.parent.name == "00033":
        with pytest.raises(UsageError, match="trigger depends on 'P2'"):
            imported(path.read_bytes())
        return
    module, case = imported(path.read_bytes()).module, settings_and_results(path)
    # A correct simulator strays now and then, so a miss counts if a fresh seed repeats it.
    if first := misses(module, *case, seed=1):
        assert not first & misses(module, *case, seed=2)
