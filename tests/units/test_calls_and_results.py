"""Quantities in calls and on the command line, and units in all that is written."""

import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import xarray
from authoring import network_of
from studies.cases import CELL, saved

from hybridrd_spec import compile_model, plot, run_study, sweep
from hybridrd_spec.cli.app import main
from hybridrd_spec.codegen import standalone_source
from hybridrd_spec.spec import load_model
from hybridrd_spec.symbolic.as_json import equations_json
from hybridrd_spec.symbolic.latex import equations_latex
from hybridrd_spec.symbolic.text import equations_text

# The formulas of CELL, so that no further kernel is compiled.
MEASURED = CELL | {
    "units": {"length": "um", "time": "min", "other": ["mV"]},
    "parameters": CELL["parameters"] | {"supply": "5000 /mm/min", "D": "60 um^2/h"},
    "species": CELL["species"] | {"N": {"region": "x < 4", "diffusion": "D"}},
    "fields": {"V": CELL["fields"]["V"] | {"initial": "0.001 V", "rate": "1*(rest - V)"}},
}
STORED = Path(__file__).parents[1] / "studies" / "data" / "format-3.nc"
LABELS = {
    "length": "µm",
    "time": "min",
    "parameters": {"supply": "1/(µm·min)", "D": "µm²/min"},
    "fields": {"V": "mV"},
    "observables": {},
}
BARE = {
    "units": {"length": "um", "time": "min"},
    "parameters": {"k": 1},
    "species": {"A": {}},
    "reactions": [{"equation": "A -> 0", "rate": "k"}],
}


@pytest.fixture
def hybridrd(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    saved(MEASURED, tmp_path)

    def call(line, status=0):
        with pytest.raises(SystemExit) as caught:
            main(shlex.split(line))
        captured = capsys.readouterr()
        assert caught.value.code == status, captured.err
        return captured.out + captured.err

    return call


def test_a_model_with_units_runs_as_its_bare_twin():
    bare = run_study(CELL, seed=1, t_end=0.5, parameters={"supply": 60}, progress=False)
    measured = run_study(MEASURED, seed=1, t_end="30 s", parameters={"supply": "1 /um/s"}, progress=False)
    assert bare["totals"].max() > 0
    xarray.testing.assert_equal(bare, measured)
    assert (bare.attrs["format_version"], measured.attrs["format_version"]) == (2, 3)
    assert "model_units" not in bare.attrs and not any("units" in own.attrs for own in bare.variables.values())


def test_the_command_line_and_the_result_file(hybridrd):
    said = hybridrd("run cell.yaml --set 'D=2 µm²/s' --t-end 30s --save-every '15 s' --seed 1 -o out.nc")
    assert "to t = 0.5 min" in said and "V (mV)" in said
    with xarray.open_dataset("out.nc") as data:
        assert json.loads(data.attrs["parameters"])["D"] == 120
        assert json.loads(data.attrs["model_units"]) == LABELS
        assert data["time"].values.tolist() == [0, 0.25, 0.5]
        assert [data[name].attrs["units"] for name in ("time", "x", "counts")] == ["min", "µm", "count"]
        settings = {"parameters": {"D": "2 um^2/s"}, "t_end": "30 s", "save_every": "15 s", "seed": 1}
        result = compile_model("cell.yaml").simulate(**settings, progress=False)
        xarray.testing.assert_identical(result.to_xarray(), data)
        xarray.testing.assert_identical(run_study("out.nc", progress=False), data)
    assert result.units == LABELS
    assert "from t = 0.5 min to t = 1 min" in hybridrd("run out.nc --continue --t-end 1min")


def test_a_stored_file_of_format_3_opens_and_runs_again():
    with xarray.open_dataset(STORED) as stored:
        again = run_study(STORED, progress=False)
        assert json.loads(stored.attrs["model_units"]) == json.loads(again.attrs["model_units"]) == LABELS
        for name, variable in stored.variables.items():
            assert (again[name].dims, again[name].attrs) == (variable.dims, variable.attrs)


def test_a_sweep_and_its_table(hybridrd):
    assert "D (µm²/min)" in hybridrd("sweep cell.yaml --vary 'D=0,1 um^2/s,2 um^2/s' --times 0,30s -o out.csv")
    with open("out.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {(row["D"], row["D_unit"]) for row in rows} == {(value, "µm²/min") for value in ("0.0", "60.0", "120.0")}
    assert {(row["time"], row["time_unit"]) for row in rows} == {("0", "min"), ("0.5", "min")}
    assert {(row["species"], row["total_unit"]) for row in rows} >= {("N", "count"), ("V", "mV"), ("dose", "")}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run cell.yaml --set D=2um/s", "length²/time (µm²/min), but this has length/time (µm/min)"),
        ("run cell.yaml --set 'dose=1 uM'", "give the real cross_section"),
        ("run cell.yaml --set 'D=2 furlongs'", "'furlongs' is not a unit"),
        ("run cell.yaml --t-end 2m", "t_end has the dimension time (min), but this has length"),
        ("run cell.yaml --t-end soon", "'soon' is not a number"),
        ("run cell.yaml --set 'DD=2 um'", "Did you mean 'D'?"),
        ("sweep cell.yaml --vary 'D=1,2,4 um^2/s'", "give each value its own unit"),
        ("sweep cell.yaml --vary dose=1s,2um", "but this has length"),
        ("sweep cell.yaml --vary threshold=1um,2um", "but this has length"),
    ],
)
def test_a_wrong_quantity_in_a_call(hybridrd, line, words):
    assert words in hybridrd(line, status=2)


def test_a_bare_parameter_takes_the_dimension_that_its_uses_ask_for():
    module = compile_model(BARE)
    assert module.propensities([1], {"k": "2 /s"}) == [120]
    with pytest.raises(module.SettingsError, match="order 1 needs the dimension 1/time"):
        module.propensities([1], {"k": "2 s"})


def test_a_quantity_for_a_model_without_units():
    with pytest.raises(ValueError, match="the model has no 'units'"):
        run_study(CELL, parameters={"supply": "2 /s"})


@pytest.mark.slow
def test_a_standalone_module_knows_its_units_but_does_not_convert(tmp_path):
    (tmp_path / "alone.py").write_text(standalone_source(load_model(BARE)), encoding="utf-8")
    script = "import alone; print(alone._MODEL.about.units['time']); alone.simulate(parameters={'k': '2 /s'})"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "min\n" and "Give it in the model's units" in done.stderr


def test_pictures_name_the_units():
    def labels(figure):
        return {text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel(), axes.get_title("left"))}

    result = sweep(MEASURED, {"D": ["1 um^2/s", "2 um^2/s"]}, seed=1, progress=False)
    assert {"D (µm²/min)", "final average V (mV)"} <= labels(plot(result, species="V"))
    figure = plot(result, species="V", at={"D": 60})
    assert {"x (µm)", "t (min)", "V (mV)", "t = 1 min"} <= labels(figure)
    assert "D = 60 µm²/min" in figure.get_suptitle()


def test_equations_name_the_units():
    network = network_of(MEASURED)
    text, latex = equations_text(network), equations_latex(network)
    assert "length: µm" in text and "D = 1  [µm²/min]" in text and "V  [mV]" in text
    assert latex.isascii() and "U+" not in latex and r"\ensuremath{\mu}m\ensuremath{{}^2}/min" in latex
    assert json.loads(equations_json(network))["units"] == LABELS
    assert "units" not in json.loads(equations_json(network_of(CELL)))


@pytest.mark.slow
def test_a_run_warns_of_an_amount_that_is_converted_twice(tmp_path, capsys):
    source = BARE | {"units": BARE["units"] | {"volume": "1 fL"}, "parameters": {"k": "1e7 /M/s"}}
    source["reactions"] = [{"equation": "2 A -> 0", "rate": "k/6.022e23"}]
    (tmp_path / "twice.yaml").write_text(json.dumps(source))
    with pytest.raises(SystemExit):
        main(["run", str(tmp_path / "twice.yaml"), "--t-end", "1", "--method", "ssa", "--workers", "1"])
    assert "convert moles to particles by hand" in capsys.readouterr().err
