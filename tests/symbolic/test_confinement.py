"""The warning that a diffusion coefficient does not keep a species out of the boxes where it is zero."""

import pytest
from authoring import model_of

from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.advice import advise

SHELL = "(x - 4)^2 + (y - 4)^2 > 9"


def warnings(diffusion, shape, species="M", **domain):
    model = model_of(
        {"domain": {"shape": shape, **domain}, "species": {name: {"diffusion": diffusion} for name in species}}
    )
    return advise(model, build_network(model))


@pytest.mark.parametrize(
    ("diffusion", "shape", "domain", "face"),
    [
        ("x > 2.7", [10], {}, "x = 3"),
        ("x >= 3", [10], {}, "x = 3"),
        ("x >= 0.9", [10], {"spacing": 0.3}, "x = 0.9"),  # 3*0.3 lies below 0.9
        ("abs(x - 3) < 0.2", [10], {}, "x = 3"),
        ("x < 3", [10], {"boundary": "periodic"}, "x = 0"),
        ("y > 0.7", [1, 4], {}, "x = 0.5, y = 1"),
        (SHELL, [8, 8], {"mask": "(x - 4)^2 + (y - 4)^2 < 16"}, "x = 1, y = 2.5"),
        ("2*(z < 70.2)", [100, 100, 100], {}, "x = 0.5, y = 0.5, z = 70"),
        ("x > 654320.7", [10**6], {}, "x = 654321"),
    ],
)
def test_an_open_face_is_named(diffusion, shape, domain, face):
    (found,) = warnings(diffusion, shape, **domain)
    assert "a diffusion coefficient does not confine a species to a region" in found
    assert f"such a box at {face}\n" in found


@pytest.mark.parametrize(
    ("diffusion", "shape", "domain"),
    [
        ("x < 3", [10], {}),
        ("x > 2 and x < 5", [10], {"boundary": "periodic"}),
        ("x > 2 and y < 3 and z > 1", [4, 4, 4], {}),
        ("x > 2.7", [10], {"mask": "x > 3"}),
        ("1 + x", [10], {}),
        ("exp(-x^2)", [100], {}),
    ],
)
def test_closed_faces_get_no_warning(diffusion, shape, domain):
    assert warnings(diffusion, shape, **domain) == []


@pytest.mark.parametrize("form", ["where(x > {}, 1, 0)", "x < {}", "max(x - {}, 0)"])
def test_an_edge_on_a_face_is_closed_however_it_is_rounded(form):
    for tenths in range(1, 10):
        assert warnings(form.format(tenths / 10), [10], spacing=0.1) == []


def test_a_leaking_shell_is_told_of_regions_and_a_closed_one_is_not():
    def at_centre(shift):
        centre = "d{0}*(floor({0}/d{0} {1}) + 1/2)"
        return SHELL.replace("x", centre.format("x", shift)).replace("y", centre.format("y", shift))

    (found,) = warnings(SHELL, [8, 8], species="MN")
    assert "give it a 'region'" in found and "likewise for N" in found
    assert warnings(f"min({at_centre('- 1/4')}, {at_centre('+ 1/4')})", [8, 8]) == []
