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


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (with_package("comp", "true"), "package 'comp'"),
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
    (tmp_path / "m.xml").write_text(sbml(rates={"A": "k"}))
    status, message = call(capsys, "import", tmp_path / "m.xml", "-o", tmp_path / "m.yaml")
    assert (status, "rate rule" in message, (tmp_path / "m.yaml").exists()) == (2, True, False)


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['libsbml'] = None; from hybridrd_spec.cli.app import main; main(['import', 'm'])"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (ended.returncode, "[sbml]" in ended.stderr) == (2, True)
