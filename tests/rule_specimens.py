"""What the tests of movement that reads the state share."""

from oracles import assert_mean_under
from rule_oracle import Movement

WALLS = ["reflecting"] * 2
WAYS = {"pde": {"method": "pde"}, "ssa": {"method": "ssa"}, "hybrid": {}, "noise": {"noise": True}}


def line(species, parameters, **keys):
    return {
        "parameters": {"boxes": 12, "h": 1} | parameters,
        "domain": {"shape": ["boxes"], "spacing": "h"},
        "species": species,
        "simulation": {"exact_if_cheaper": False},
        **keys,
    }


def oracle(model, **parameters):
    values = model["parameters"] | parameters
    return Movement(model | {"parameters": values, "domain": {"shape": [values["boxes"]], "spacing": [values["h"]]}})


def assert_mean_by(way, samples, expected):
    assert_mean_under("hybrid" if way == "noise" else way, samples, expected)
