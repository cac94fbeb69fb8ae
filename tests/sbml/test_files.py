"""Files as they come, and the two commands."""

import subprocess
import sys

import pytest
from sbml_files import sbml

from hybridrd_spec._errors import UsageError
from hybridrd_spec.cli.app import main

NAME = 'café: "x" # {{ y }}'
XML = sbml(model={"id": "m", "name": NAME}, reactions=[("A -> B", "k*A")])


def call(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code, capsys.readouterr().err


@pytest.mark.parametrize(
    "data",
    [
        XML.encode("utf-8-sig"),
        XML.replace("UTF-8", "UTF-16").encode("utf-16"),
        XML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        XML.encode("cp1252"),
        ("\n" + XML).replace("\n", "\r\n").encode(),
        XML.partition("\n")[2].encode(),
    ],
    ids=["bom", "utf-16", "latin-1", "undeclared code page", "blank line and CRLF", "no declaration"],
)
def test_encodings(imported, data):
    found = imported(data)
    assert (found.model.description, found.slopes(A=2, B=0)["B"]) == (NAME, 6)


def with_package(name, required, content=""):
    uri = f"http://www.sbml.org/sbml/level3/version1/{name}/version1"
    xml = XML.replace("<sbml ", f'<sbml xmlns:{name}="{uri}" {name}:required="{required}" ')
    return xml.replace("</model>", f"{content}</model>")


def test_a_layout_is_ignored(imported):
    assert imported(with_package("layout", "false")).slopes(A=2, B=0)["B"] == 6


def test_a_layout_in_level_2_is_ignored(imported):
    uri = "http://www.sbml.org/sbml/level3/version1/layout/version1"
    xml = sbml(level=(2, 4), reactions=[("A -> B", "k*A")])
    found = imported(xml.replace("<sbml ", f'<sbml xmlns:layout="{uri}" layout:required="false" '))
    assert found.slopes(A=2, B=0)["B"] == 6


BAD_UNITS = {
    "undefined": {"unit": "nowhere"},
    "no substance": {"level": (2, 4), "unit": "second"},
    "redefined": {"level": (2, 3), "units": {"substance": [("litre", 0)], "time": [("metre", 0)]}},
    "a built-in name": {"units": {"litre": [("metre", 0, 3)]}},
    "empty": {"level": (3, 1), "units": {"u": []}},
    "of the model": {"model": {"timeUnits": "nowhere", "extentUnits": "metre"}},
    "of a compartment": {"level": (2, 4), "compartments": {"C": {"size": 2, "units": "second"}}},
}


@pytest.mark.parametrize("fault", BAD_UNITS)
def test_a_fault_in_units_is_forgiven_and_hides_no_other(imported, fault):
    assert imported(**BAD_UNITS[fault], reactions=[("A -> B", "k*A")]).slopes(A=2, B=0)["B"] == 6
    with pytest.raises(UsageError, match="invalid SBML"):
        imported(**BAD_UNITS[fault], reactions=[("A -> B", "k*A")], rules={"A": "1"})


def composed(source):
    """A submodel from another file, whose time runs ten times as slowly."""
    parts = (
        '<listOfParameters><parameter id="slower" value="10" constant="true"/></listOfParameters>'
        '<comp:listOfSubmodels><comp:submodel comp:id="cell" comp:modelRef="part" comp:timeConversionFactor="slower"/>'
        "</comp:listOfSubmodels></model><comp:listOfExternalModelDefinitions>"
        f'<comp:externalModelDefinition comp:id="part" comp:source="{source}" comp:modelRef="m"/>'
        "</comp:listOfExternalModelDefinitions></sbml>"
    )
    return with_package("comp", "true").partition("<model")[0] + f'<model id="whole">{parts}'


@pytest.mark.parametrize("source", ["part.xml", "file:part.xml", "a folder/é.xml"])
def test_a_submodel_is_found_beside_its_file(imported, tmp_path, source):
    (tmp_path / "a folder").mkdir()
    (tmp_path / source.removeprefix("file:")).write_text(XML, encoding="utf-8")
    found = imported(composed(source))
    assert found.slopes(cell__A=2, cell__B=0)["cell__B"] == pytest.approx(0.6)
    assert "cell__R1" in found.model.observables


def test_a_file_in_the_current_folder_does_not_pass_for_the_submodel(imported, tmp_path, monkeypatch):
    (tmp_path / "part.xml").write_text(XML, encoding="utf-8")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    (tmp_path / "elsewhere" / "part.xml").write_text(XML.replace('value="3"', 'value="4"'), encoding="utf-8")
    assert imported(composed("part.xml")).model.values["cell__k"] == 3


@pytest.mark.parametrize(
    ("source", "part", "words"),
    [
        ("absent.xml", XML, "submodel file 'absent.xml'"),
        ("urn:miriam:biomodels.db:1", XML, "nothing is downloaded"),
        ("part.xml", XML.replace("<ci> k </ci>", "<cn> 1,5 </cn>"), "submodel file 'part.xml', line .*1,5"),
        ("part.xml", XML.replace('id="m"', 'id="other"'), "invalid SBML"),
        ("model.xml", XML, "invalid SBML"),
    ],
    ids=["absent", "address", "bad number", "another model", "itself"],
)
def test_a_bad_submodel_gets_its_cause(imported, tmp_path, source, part, words):
    (tmp_path / "part.xml").write_text(part, encoding="utf-8")
    with pytest.raises(UsageError, match=words):
        imported(composed(source))


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (with_package("distrib", "true"), "package 'distrib'"),
        (with_package("unheard", "true"), "package 'unheard'"),
        (with_package("fbc", "false", "<fbc:listOfObjectives/>"), "package 'fbc'"),
        (XML[:400], "not well-formed XML"),
        ("species: {A: }", "line 1: this is not well-formed XML"),
        ("\n", "it is empty"),
        ("<html/>", "not SBML"),
        (b"PK\x03\x04", "not a text file"),
        (XML.replace('level="3"', 'level="1"'), "Level 1"),
        (XML.replace("<sbml ", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml '), "DOCTYPE"),
        (XML.replace("<ci> k </ci>", "<apply><minus/>" * 999 + "<ci>k</ci>" + "</apply>" * 999), "nested deeper"),
        (XML.replace('value="3"', 'value="0,5"'), "line .*invalid SBML"),
        (XML.replace("<ci> k </ci>", "<cn> 1,5 </cn>"), "line .*1,5"),
        (XML.replace('id="B"', 'id="A"'), "invalid SBML"),
        (XML[: XML.index("<model")] + "</sbml>", "no model"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_bad_files_get_their_cause(imported, xml, words):
    with pytest.raises(UsageError, match=words):
        imported(xml)


def test_only_an_unedited_translation_is_replaced(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "source.xml").write_text(XML, encoding="utf-8")
    for command, source, target in (("import", "source.xml", "m.yaml"), ("export", "m.yaml", "m.xml")):
        assert [call(capsys, command, source, "-o", target)[0] for _ in range(2)] == [0, 0]
        edited = (tmp_path / target).read_bytes().replace(b"R", b"Q")
        (tmp_path / target).write_bytes(edited)
        status, message = call(capsys, command, source, "-o", target)
        assert (status, "has been edited" in message, (tmp_path / target).read_bytes()) == (2, True, edited)
        before = (tmp_path / source).read_bytes()
        assert call(capsys, command, source, "-o", source)[0] == 2
        assert (tmp_path / source).read_bytes() == before


def test_a_refusal_writes_nothing(tmp_path, capsys):
    (tmp_path / "m.xml").write_text(sbml(algebraic="k - 1"))
    status, message = call(capsys, "import", tmp_path / "m.xml", "-o", tmp_path / "m.yaml")
    assert (status, "algebraic rule" in message, (tmp_path / "m.yaml").exists()) == (2, True, False)


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['libsbml'] = None; from hybridrd_spec.cli.app import main; main(['import', 'm'])"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (ended.returncode, "[sbml]" in ended.stderr) == (2, True)
