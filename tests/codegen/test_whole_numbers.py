"""`floor` and `ceil` of constants whose quotient is whole, though not in floating point."""

import pytest

from hybridrd_spec import compile_model, load_model


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "boxes"), [("ceil(L/h)", 7), ("ceil(2.1/0.3)", 7), ("floor(h/g)", 3)])
def test_rounding_errors_add_and_lose_nothing(shape, boxes):
    model = load_model(
        {
            "parameters": {"L": 2.1, "h": 0.3, "g": 0.1},
            "domain": {"shape": [shape]},
            "species": {"N": {"initial": "floor(h/g)"}},
            "reactions": [{"equation": "N -> 0", "rate": "ceil(L/h) - 7"}],
        }
    )
    assert model.lattice == ((boxes, 1),)
    result = compile_model(model).simulate(method="ssa", t_end=5, seed=1, workers=1)
    assert result["N"][0, -1].tolist() == [3] * boxes
