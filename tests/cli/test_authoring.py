"""check, equations, schema, models and new."""

import json
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from authoring import EVERY_FEATURE

from hybridrd_spec.cli.app import main
from hybridrd_spec.spec import library, load_model

GOOD = "species: {A: {initial: 5}}\nreactions: [{equation: A -> 0, rate: 2}]\nexpect: {A: -2*A}\n"


@pytest.fixture
def hybridrd(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(arguments))
        return stopped.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def small_library(tmp_path, monkeypatch):
    folder = tmp_path / "library"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "mask.txt").write_text("1 1 0")
    (folder / "pond.yaml").write_text(
        "description: A pond. It is small.\ndomain: {shape: 3, mask: {file: data/mask.txt}}\nspecies: {A: }"
    )
    monkeypatch.setattr(library, "MODELS", folder)


def test_check_reports_every_file_and_exits_with_the_worst_status(hybridrd):
    Path("good.yaml").write_text(GOOD)
    Path("warned.yaml").write_text(GOOD + "parameters: {k: 1}")
    Path("unexpected.yaml").write_text(GOOD.replace("-2*A", "-A"))
    Path("wrong.yaml").write_text(GOOD.replace("rate", "rat"))
    assert hybridrd("check", "good.yaml") == (0, "good.yaml: ok (1 species, 1 reaction, 1 of 1 term as expected)\n", "")
    status, _, err = hybridrd("check", "warned.yaml")
    assert (status, err.splitlines()[0]) == (0, "warning: the parameter 'k' is unused")
    status, out, err = hybridrd("check", "unexpected.yaml", "good.yaml")
    assert (status, "derived - expected = -A" in err) == (1, True)
    status, out, err = hybridrd("check", "wrong.yaml", "missing.yaml", "unexpected.yaml", "good.yaml")
    assert (status, err.count("error: "), len(out.splitlines())) == (2, 2, 2)


def test_equations_in_each_format(hybridrd):
    Path("m.yaml").write_text(GOOD)
    assert "r_A = -2*A" in hybridrd("equations", "m.yaml")[1]
    assert hybridrd("equations", "m.yaml", "--format", "latex")[1].startswith("\\documentclass")
    assert json.loads(hybridrd("equations", "m.yaml", "--format", "json")[1])["reaction_terms"] == {"A": "-2*A"}
    assert hybridrd("equations", "m.yaml", "--format", "pdf")[0] == 2


def test_equations_do_not_depend_on_the_hash_seed(tmp_path):
    (tmp_path / "m.yaml").write_text(EVERY_FEATURE, encoding="utf-8")
    command = [sys.executable, "-m", "hybridrd_spec", "equations", "m.yaml"]
    first, second = (
        subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second


def test_the_schema_accepts_real_models_and_refuses_wrong_ones(hybridrd):
    schema = json.loads(hybridrd("schema")[1])
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    hybridrd("new", "starter.yaml")
    texts = [path.read_text("utf-8") for path in (Path("starter.yaml"), *library.bundled_models().values())]
    for text in [*texts, EVERY_FEATURE, "species: {A: , B: {drift: 1}}\ndomain: {shape: 3, boundary: {fixed: 1}}"]:
        validator.validate(yaml.safe_load(text))
    for old, new in [("initial", "intial"), (", rate: 2", ""), ("rate: 2", "rate: 2, propensity: A"), ("5", "[5]")]:
        assert not validator.is_valid(yaml.safe_load(GOOD.replace(old, new)))
    sections = [schema, *schema["$defs"].values()]
    assert all(key["description"] for section in sections for key in section["properties"].values())


def test_the_starter_is_clean_and_is_never_overwritten(hybridrd):
    assert hybridrd("new", "m.yaml")[:2] == (0, "wrote m.yaml\n")
    assert hybridrd("check", "m.yaml")[::2] == (0, "")
    Path("m.yaml").write_text("mine")
    assert hybridrd("new", "m.yaml")[0] == 2
    assert Path("m.yaml").read_text() == "mine"


def test_every_bundled_model_can_be_copied_and_passes_its_check(hybridrd):
    names = [line.split()[0] for line in hybridrd("models")[1].splitlines()]
    assert names == list(library.bundled_models())
    for name in names:
        assert hybridrd("new", f"{name}/m.yaml", "--from", name)[0] == 0
        assert hybridrd("check", f"{name}/m.yaml")[::2] == (0, "")


def test_data_files_are_copied_but_never_overwritten(hybridrd, small_library):
    assert hybridrd("models")[1] == "pond  A pond.\n"
    assert hybridrd("new", "a.yaml", "--from", "pond")[0] == hybridrd("new", "b.yaml", "--from", "pond")[0] == 0
    assert load_model("b.yaml").tables["data/mask.txt"].tolist() == [True, True, False]
    Path("data/mask.txt").write_text("0 0 1")
    assert hybridrd("new", "c.yaml", "--from", "pond")[0] == 2
    assert (Path("c.yaml").exists(), Path("data/mask.txt").read_text()) == (False, "0 0 1")
    status, _, err = hybridrd("new", "c.yaml", "--from", "pnd")
    assert (status, "did you mean 'pond'" in err) == (2, True)


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize("name", ["fisher", "fisher.yaml", "models/fisher.yaml"])
def test_a_missing_file_with_the_name_of_a_bundled_model_gets_a_hint_that_works(hybridrd, command, name):
    status, _, err = hybridrd(command, name)
    assert (status, "'fisher' is a bundled model" in err) == (2, True)
    assert hybridrd(*err.split("with: hybridrd ")[1].split())[:2] == (0, "wrote fisher.yaml\n")
    assert "help: did you mean fisher.yaml?" in hybridrd(command, "fisher")[2]


@pytest.mark.parametrize("name", ["fishy", "fisher.txt", "colony"])
def test_other_files_that_cannot_be_read_get_no_such_hint(hybridrd, name):
    Path("colony").mkdir()
    status, _, err = hybridrd("run", name)
    assert (status, "cannot read the model" in err, "help" in err) == (2, True, False)
