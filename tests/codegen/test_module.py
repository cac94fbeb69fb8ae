"""The generated module as a file that people keep and read."""

import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from specimens import MODELS, bundled, domain, simulator

from hybridrd_spec import compile_model, load_model, run_study
from hybridrd_spec._resources import TEMPLATES
from hybridrd_spec.cli.app import main
from hybridrd_spec.codegen import standalone_source
from hybridrd_spec.codegen.loader import model_source
from hybridrd_spec.engine.loading import load_source

EVERYTHING = {
    "parameters": {"k": 2, "lambda": 1},
    "domain": domain(
        [4, 3, 2], sides=[{"fixed": 1}, {"flux": "y"}, "periodic", "periodic", "absorbing"], mask="x + y < 6"
    ),
    "species": {
        "I": {"diffusion": "1 + x", "drift": [1, 0, "z"], "initial": {"total": 9}},
        "l": {"initial": {"values": np.ones((4, 3, 2)).tolist()}, "constant": True},
    },
    "reactions": [
        {"equation": "I + l -> 0", "propensity": "binomial(I, k) * l * exp(-x * t) * (t > 1)"},
        {"equation": "0 -> I", "rate_law": "lambda * (2 + cos(t)) / (1 + I^k)"},
    ],
    "events": [{"at": 1, "set": {"k": "k + 1", "I": "I / 2"}}],
    "observables": {"moment": "x * I * t"},
    "simulation": {"t_end": 2, "stop_when": "total(I) > k * 100 or t > 3"},
}


def compile_file(*arguments):
    with pytest.raises(SystemExit) as caught:
        main(["compile", *map(str, arguments)])
    return caught.value.code


def test_modules_pass_ruff(tmp_path):
    models = [*sorted(MODELS.glob("*.yaml")), EVERYTHING, {"species": {"A": {}}}]
    models += [{key: value for key, value in EVERYTHING.items() if key not in ("reactions", "events")}]
    for number, model in enumerate(models):
        (tmp_path / f"module_{number}.py").write_text(standalone_source(load_model(model)), encoding="utf-8")
    for rules in (["--isolated"], ["--config", str(MODELS.parent / "pyproject.toml")]):
        check = subprocess.run(
            [sys.executable, "-m", "ruff", "check", "--no-cache", *rules, tmp_path], capture_output=True, text=True
        )
        assert check.returncode == 0, check.stdout


def test_the_same_model_gives_the_same_bytes(tmp_path):
    (tmp_path / "model.yaml").write_text(load_model(EVERYTHING).text, encoding="utf-8")
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed, "HYBRIDRD_CACHE": str(tmp_path / seed)}
        command = [sys.executable, "-m", "hybridrd_spec", "compile", "model.yaml", "-o", f"{seed}.py"]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "1.py").read_bytes() == (tmp_path / "2.py").read_bytes()


def test_a_module_runs_without_the_package_or_its_other_libraries(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert compile_file(MODELS / "fisher.yaml") == 0
    program = (
        "import sys; sys.modules.update(dict.fromkeys('hybridrd_spec sympy jinja2 pydantic scipy xarray'.split()))\n"
        "import fisher_sim; print(repr(fisher_sim.simulate(t_end=5, seed=1).final_totals.item()))"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert float(output) == bundled("fisher").simulate(t_end=5, seed=1).final_totals.item()


def test_only_its_own_untouched_output_is_overwritten(tmp_path, capsys):
    target = tmp_path / "sim.py"
    assert compile_file(MODELS / "fisher.yaml", "-o", target) == 0
    target.write_bytes(target.read_bytes().replace(b"\n", b"\r\n"))
    assert compile_file(MODELS / "colony.yaml", "-o", target) == 0
    for text, cause in ((target.read_text("utf-8") + "# mine\n", "has been edited"), ("x = 1\n", "was not generated")):
        target.write_text(text, "utf-8")
        assert compile_file(MODELS / "fisher.yaml", "-o", target) == 2
        assert cause in capsys.readouterr().err
        assert target.read_text("utf-8") == text


def test_a_module_runs_from_a_zip_file_and_compiles_there(tmp_path):
    model = {"species": {"A": {"initial": 9}}, "reactions": [{"equation": "A -> 0", "rate_law": "A^3 / (7 + A)"}]}
    with zipfile.ZipFile(tmp_path / "archive.zip", "w") as archive:
        archive.writestr("zipped_sim.py", standalone_source(load_model(model)))
    program = (
        "import sys; sys.modules['hybridrd_spec'] = None; sys.path.insert(0, 'archive.zip'); import zipped_sim\n"
        "print(zipped_sim.simulate(t_end=0.1, seed=1, runs=9, method='ssa').final_totals.tolist())"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    expected = compile_model(model).simulate(t_end=0.1, seed=1, runs=9, method="ssa").final_totals.tolist()
    assert done.stdout.strip() == str(expected)


def test_the_models_own_part_comes_first_and_is_short():
    source = standalone_source(load_model(MODELS / "predator_prey.yaml"))
    own, engine = source.split("# ======== Part 2: the engine ========")
    assert "def _define(" in own and "def _add_reactions(" in own and "def hybrid_step(" in engine
    assert own.count("\n") < 400
    assert sum(path.read_text("utf-8").count("\n") for path in TEMPLATES.iterdir()) <= 900


def test_a_module_holds_no_formulas_for_features_that_its_model_lacks():
    plain, full = (model_source(load_model(model)) for model in (MODELS / "predator_prey.yaml", EVERYTHING))
    for piece in ("Intervention(", "range_mul", "_add_observables", "_stops", "has_periodic", "has_uneven_hops"):
        assert piece in full
        assert piece not in plain


def test_a_study_takes_a_standalone_module_unless_it_was_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = standalone_source(load_model(MODELS / "tumour.yaml"))
    (tmp_path / "kept_sim.py").write_text(source, encoding="utf-8")
    (tmp_path / "edited_sim.py").write_text(source + "# mine\n", encoding="utf-8")
    expected = bundled("tumour").simulate(t_end=0.1, seed=1).counts
    np.testing.assert_array_equal(run_study(__import__("kept_sim"), t_end=0.1, seed=1)["counts"], expected)
    with pytest.raises(ValueError, match="edited_sim has been edited"):
        run_study(__import__("edited_sim"))


def test_text_stays_text():
    text = "a\"\"\"''' \\N{x} {{ 1 }} {% raw %}"
    text += "\nfrom hybridrd_spec.engine.toolkit import *\n\r\x0c\u2028import os; os._exit(9) #\\"
    model = {
        "name": text,
        "description": text,
        "species": {"A": {"initial": 5}},
        "reactions": [{"name": text, "equation": "A -> 0", "rate": 1}],
    }
    sim = load_source(standalone_source(load_model(model)))
    assert (sim.NAME, sim.DESCRIPTION, list(sim.propensities({"A": 1}))) == (text, text, [text])
    assert sim.simulate(method="pde", t_end=1).final_totals.item() == pytest.approx(5 / np.e)


@pytest.mark.parametrize(
    "names",
    [
        "lambda class np math range t",
        "volume time _run _ µ max",
        "A A_flags A_limit r0 r0_k None",
        "E I float λ Ω x",
        "select view Species BULK Method Run",
    ],
)
def test_any_names_give_the_same_numbers(names):
    def run(a, b, c, k, j, m):
        sim = simulator(
            {a: {"initial": 300}, b: {"initial": 20}, c: {}},
            [(f"{a} + {b} -> {c}", "rate", k), (f"{c} -> {a} + {b}", "rate_law", f"{j} * {c} / (2 + {m} * {c})")],
            parameters={k: 0.01, j: 30, m: 1.5},
        )
        return sim.simulate(t_end=2, seed=1, runs=3).counts

    np.testing.assert_allclose(run(*names.split()), run(*"ABCkjm"), rtol=1e-12)


def test_numpy_functions_take_dicts_and_arrays():
    sim, prey = bundled("predator_prey"), np.array([[10.0, 20], [30, 40]])
    terms = sim.reaction_terms({"N": prey, "M": 3}, {"a": 1})
    np.testing.assert_allclose(terms["N"], prey - 0.1 * 0.2 * prey * 3)
    np.testing.assert_allclose(sim.propensities([prey, 2 * prey]), [2 * prey, 0.2 * prey**2, 6 * prey])
    with pytest.raises(ValueError, match="one number or array for each species: N, M"):
        sim.reaction_terms({"N": 1})
