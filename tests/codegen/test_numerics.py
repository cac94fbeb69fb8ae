"""The building blocks of the kernels, against published conditions and NumPy."""

import numpy as np
import pytest
from specimens import bundled


def order_conditions(method, weights):
    """By how much the conditions of orders 1 to 5 are missed, one for each rooted tree."""
    a = np.zeros((len(weights),) * 2)
    for row, entries in enumerate(method.stages, 1):
        a[row, : len(entries)] = entries
    b, c = np.array(weights), a.sum(axis=1)
    ac = a @ c
    return [
        [b.sum() - 1],
        [b @ c - 1 / 2],
        [b @ c**2 - 1 / 3, b @ ac - 1 / 6],
        [b @ c**3 - 1 / 4, b @ (c * ac) - 1 / 8, b @ a @ c**2 - 1 / 12, b @ a @ ac - 1 / 24],
        [
            *(b @ c**4 - 1 / 5, b @ (c**2 * ac) - 1 / 10, b @ ac**2 - 1 / 20, b @ (c * (a @ c**2)) - 1 / 15),
            *(b @ a @ c**3 - 1 / 20, b @ (c * (a @ ac)) - 1 / 30, b @ a @ (c * ac) - 1 / 40),
            *(b @ a @ a @ c**2 - 1 / 60, b @ a @ a @ ac - 1 / 120),
        ],
    ]


@pytest.mark.parametrize("name", ["_FIFTH_ORDER", "_THIRD_ORDER", "_LINEARLY_IMPLICIT"])
def test_each_pair_has_its_orders(name):
    method = getattr(bundled("fisher"), name)
    for weights, order in ((method.result, method.order), (method.embedded, method.order - 1)):
        np.testing.assert_allclose(np.concatenate(order_conditions(method, weights)[:order]), 0, atol=1e-14)


def test_the_implicit_method_keeps_its_order_with_any_jacobian():
    pages = bundled("fisher")._TABLEAUS[0]
    a, b, gamma = np.vstack([np.zeros(4), pages[1, :3, :4]]), pages[1, 3, :4], pages[2, :4, :4]
    one = np.ones(4)
    np.testing.assert_allclose(
        [b @ gamma @ one, b @ a @ gamma @ one, b @ gamma @ a @ one, b @ gamma @ gamma @ one], 0, atol=1e-14
    )


def test_the_generator_is_sfc64():
    reference = np.random.SFC64(1)
    state = tuple(reference.state["state"]["state"])
    with np.errstate(over="ignore"):
        for expected in reference.random_raw(50):
            output, state = bundled("fisher")._next.__wrapped__(state)
            assert output == expected
