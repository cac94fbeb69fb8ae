"""Published files that lie beside the project. The benchmarks hold their courses against libroadrunner."""

from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
MICROMOLAR = SHARED / "cases" / "micromolar.xml"
BIOMODELS = sorted((SHARED / "biomodels").glob("*.xml"))


@pytest.mark.skipif(not MICROMOLAR.is_file(), reason="../shared/cases is absent")
@pytest.mark.usefixtures("uncompiled")
def test_one_micromolar_in_a_femtolitre_is_602_molecules(imported):
    plain, counted = imported(MICROMOLAR), imported(MICROMOLAR, particles=True)
    assert plain.model.simulation.method == "pde" and "µmol" in plain.notes
    totals = counted.module.simulate(times=[1], method="ssa", seed=1, progress=False).totals
    assert totals.sum() in (602, 603)


@pytest.mark.slow
@pytest.mark.parametrize("path", BIOMODELS, ids=lambda path: path.stem)
def test_a_biomodel_imports_and_runs(imported, path):
    found = imported(path)
    course = found.course(t_end=20)
    assert all(np.isfinite(course[name]).all() for name in found.model.variables)
    if "item" not in path.read_text(encoding="utf-8"):
        assert found.model.simulation.method == "pde"
