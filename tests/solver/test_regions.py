"""Species that live in a part of the domain."""

import numpy as np
import pytest
from oracles import assert_mean_under, hop_matrix
from scipy import linalg
from specimens import METHODS, domain, simulator

from hybridrd_spec.engine.errors import SettingsError

SHAPE = (9, 8)
X, Y = np.meshgrid(np.arange(9) + 0.5, np.arange(8) + 0.5, indexing="ij")
SHELL, CORE = np.hypot(X - 4.5, Y - 4) > 2.5, np.hypot(X - 4.5, Y - 4) < 1.5


def cell():
    return simulator(
        {
            "A": {"diffusion": 1, "initial": "a"},
            "M": {"diffusion": 0.5, "region": "shell", "initial": {"count": "m", "where": "x < 3"}},
            "P": {"region": "core"},
        },
        [
            ("A -> M", "rate", 0.7),
            ("M -> A", "rate", 0.4),
            # Neither law is defined outside the core.
            ("0 -> P", "rate", "2*sqrt(4 - r^2)"),
            ("A -> A + P", "propensity", "0.1*A*log(2 - r)^2/(1 + M)"),
        ],
        definitions={"r": "sqrt((x - 4.5)^2 + (y - 4)^2)", "shell": "r > inner", "core": "r < 1.5"},
        parameters={"a": 0, "m": 0, "inner": 2.5},
        domain=domain(SHAPE),
    )


def exact_means(a, m, times):
    def hops(diffusion, inside=None):
        return hop_matrix(SHAPE, [1, 1], ["reflecting"] * 4, diffusion, inside=inside)[0].toarray()

    r = np.where(CORE, np.hypot(X - 4.5, Y - 4), 0).ravel()
    on, off, nothing = 0.7 * np.diag(SHELL.ravel()), 0.4 * np.eye(r.size), np.zeros((r.size, r.size))
    making = np.diag(0.1 * np.log(2 - r) ** 2 * CORE.ravel())
    matrix = np.block([[hops(1) - on, off, nothing], [on, hops(0.5, SHELL) - off, nothing], [making, nothing, nothing]])
    start = np.concatenate([np.full(r.size, a), m * (SHELL & (X < 3)).ravel(), np.zeros(r.size)])
    means = np.array([linalg.expm(matrix * t) @ start for t in times]).reshape(-1, 3, *SHAPE)
    means[:, 2] += np.multiply.outer(times, 2 * np.sqrt(4 - r**2).reshape(SHAPE) * CORE)
    return means


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("a", "m"), [(1, 3), (30, 90)])
def test_species_stay_in_their_regions_and_react_only_there(method, a, m):
    result = cell().simulate(method=method, times=[0, 1.5], runs=300, seed=1, parameters={"a": a, "m": m})
    assert not result["M"][..., ~SHELL].any() and not result["P"][..., ~CORE].any()
    assert not result.mean_field[:, :, 1][..., ~SHELL].any()
    exact = exact_means(a, m, result.times)[-1]
    assert_mean_under(method, result.counts[:, -1], exact)
    assert np.abs(result.totals[:, :, :2].sum(axis=2) - exact[:2].sum()).max() < 2


def test_a_thin_region_can_be_mean_field_and_costs_the_rest_no_event():
    result = cell().simulate(t_end=1, seed=1, parameters={"a": 200, "m": 0}, initial={"M": 200, "P": 200})
    assert result.events[0] == 0 and result.mean_field[0, -1, 1][SHELL].all()


def test_a_region_that_a_parameter_empties():
    with pytest.raises(SettingsError, match="the region of M holds no box"):
        cell().simulate(t_end=1, parameters={"inner": 20})
