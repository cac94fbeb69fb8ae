import json
import shutil
import subprocess

import pytest
import yaml
from authoring import EVERY_FEATURE, model_of, network_of, value_of

from hybridrd_spec.symbolic import derive_mean_field, equations_text
from hybridrd_spec.symbolic.as_json import equations_json
from hybridrd_spec.symbolic.latex import equations_latex


def test_every_construct_shows_in_the_text():
    lines = [line.strip() for line in equations_text(network_of(EVERY_FEATURE)).splitlines()]
    expected = [
        "k_on = 1e-6",
        "x: L/h boxes, spacing dx = h",
        "mask: y^2 + (x - 5)^2 < 100",
        "drift: (v, -y)",
        "threshold: .inf",
        "initial: 10*volume*exp(-x) per box, where x < 3, Poisson distributed",
        "initial: a total of 100, scattered at random",
        "boundary x_min: fixed at h*Ω per box",
        "boundary x_min: inward flux of 2 per unit area and time",
        "boundary x_max: absorbing",
        "boundary y: periodic",
        "constant: reactions do not change it",
        "bind (backward): C -> A + B",
        "propensity: k_on*A*B/volume",
        "propensity: max(1, E)*NO*(NO - 1)/(2*(abs(sin(t)) + 1))",
        "change: NO -2, off +1",
        "mean field: where(x > 2 or t < 1, A^2, floor(A))",
        "r_E = 0",
        "dA/dt = div((x/L + 1)*grad(A)) - div((v, -y)*A) + r_A",
        "dB/dt = 2*laplacian(B) + r_B",
        "NO + 2*off",
        "the reactions keep 2*A + B + 3*C, but it is changed by the boundary and events",
        "at t = 5, every 2*h, until 7: λ = 2*λ; C = C/2 in each box",
        "moment = x*A",
        "stop_when: t > 9 or total(A) == 0",
    ]
    assert [line for line in expected if line not in lines] == []


def test_json_is_in_the_models_own_language():
    document = json.loads(equations_json(network_of(EVERY_FEATURE)))
    term = document["reaction_terms"]["C"]
    assert value_of(term, A=3, B=5, C=7, k_on=2, k_off=11, t=4, x=3) == 2 * 3 * 5 - 11 * 7 + 9
    assert document["species"]["B"]["boundary"]["x_min"] == {"flux": "2"}
    assert document["events"] == [{"at": "5", "every": "2*h", "until": "7", "set": {"λ": "2*λ", "C": "C/2"}}]
    assert document["conservation_laws"] == ["NO + 2*off"]
    assert document["simulation"]["stop_when"] == "t > 9 or total(A) == 0"


def test_a_built_in_whose_name_is_taken_is_written_out():
    network = network_of("""
        parameters: {volume: 7, dx: 9}
        domain: {shape: [2, 2], spacing: [0.25, 3]}
        species: {A: }
        reactions: [{equation: 0 -> A, propensity: volume*dx}]
        """)
    term = json.loads(equations_json(network))["reaction_terms"]["A"]
    assert value_of(term, volume=7, dx=9, dy=3) == 63 / 0.75


def test_a_notebook_gets_typeset_equations():
    model = model_of("parameters: {λ: 1}\nspecies: {N: }\nreactions: [{equation: N -> 0, rate: λ}]")
    mean_field = derive_mean_field(model)
    assert repr(mean_field) == "dN/dt = -λ*N"
    assert r"\frac{\partial {N}}{\partial {t}} = -{\lambda}\,{N}" in mean_field._repr_latex_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names_and_the_text(tmp_path):
    hostile = '\\end{document} \\undefined $ % & # _ ^^M ~ {{ }} """ [x] é ǫ 漢 👩 \x1b \n\n λ → ' + "word " * 500
    source = yaml.load(EVERY_FEATURE, yaml.BaseLoader) | {"name": hostile, "description": hostile}
    names = ["_", "__a__", "a_b_c", "x1", "x_1", "速度", "é", "Αβ", "µ2", "alpha_beta", "ϕ", "k_"]
    source["parameters"] |= dict.fromkeys(names, "1.5e-9")
    law = " + ".join(f"{name}^2^{name}*ceil(A)^2*exp(1)^pi*binomial(A, {name})" for name in names)
    source["reactions"].append({"name": hostile, "equation": "A -> 0", "propensity": f"{law} + (not (A and B))"})
    document = equations_latex(network_of(source))
    assert document.isascii()
    assert document.count("\\end{document}") == 1
    (tmp_path / "m.tex").write_text(document)
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "m.tex"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stdout[-1000:]
