"""The sample of the SBML Test Suite that lies beside the project, judged by the suite's own rules."""

from pathlib import Path

import numpy as np
import pytest

from hybridrd_spec._errors import UsageError
from hybridrd_spec.sbml import export_sbml
from hybridrd_spec.sbml.document import read_document
from hybridrd_spec.sbml.findings import Findings

SUITE = Path(__file__).resolve().parents[3] / "shared" / "sbml"
QUICK = ("semantic/01062/01062-sbml-l3v2.xml", "stochastic/00032/00032-sbml-l2v4.xml")
RUNS = 10_000
# What a refusal must name, and what the file must then hold.
REFUSED = {
    "algebraic rule": "<algebraicRule",
    "a fast reaction": 'fast="true"',
    "the delay function": "symbols/delay",
    "no priority settles it": "<priority",
    "argument of factorial": "<factorial",
    "argument of arcsec": "<arcsec",
}

pytestmark = pytest.mark.skipif(not SUITE.is_dir(), reason="the SBML Test Suite sample is not in ../shared/sbml")


def cases(kind):
    names = [path.relative_to(SUITE).as_posix() for path in sorted(SUITE.glob(f"{kind}/*/[0-9]*-sbml-*.xml"))]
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


def assert_follows(found, path):
    settings, expected = settings_and_results(path)
    source = read_document(path, Findings("the case"))
    course = found.model.values | found.course(**timing(settings))
    for name in names(settings["variables"]):
        values, species = course[name], source.document.getModel().getSpecies(name)
        if species and name in names(settings["concentration"]):
            values = values / course[species.getCompartment()]
        bounds = {"atol": float(settings["absolute"]), "rtol": float(settings["relative"])}
        np.testing.assert_allclose(values, expected[name], **bounds)


def imported_or_skipped(imported, path):
    try:
        return imported(path)
    except UsageError as refusal:
        causes = [words for words, mark in REFUSED.items() if words in str(refusal) and mark in path.read_text()]
        assert causes, refusal
        return pytest.skip(f"refused: {causes[0]}")


@pytest.mark.parametrize("path", cases("semantic*"))
def test_semantic_case(imported, path):
    assert_follows(imported_or_skipped(imported, path), path)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("path", cases("semantic*"))
def test_semantic_case_after_export_and_import(imported, path):
    assert_follows(imported(export_sbml(imported_or_skipped(imported, path).model)[0]), path)


def misses(module, settings, expected, method, seed):
    result = module.simulate(**timing(settings), method=method, runs=RUNS, seed=seed, progress=False)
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


@pytest.mark.parametrize("method", ["ssa", pytest.param("leap", marks=pytest.mark.slow)])
@pytest.mark.parametrize("path", cases("stochastic"))
def test_stochastic_case(imported, path, method):
    module, case = imported(path).module, (*settings_and_results(path), method)
    # A correct simulator strays now and then, so a miss counts if a fresh seed repeats it.
    if first := misses(module, *case, seed=1):
        assert not first & misses(module, *case, seed=2)
