"""Linear networks in which some hops, and perhaps a reaction, are up to a million times as fast as the rest."""

import numpy as np
from hunt.judging import SPLITTING, assert_means
from hunt.linear import LinearModel
from hunt.spaces import log_uniform, one_of

STIFF_SHAPES = [(9,), (40,), (40,), (7, 6), (4, 3, 3)]
PLENTY = 1e6  # particles in a box, so that none of them hops singly


def speed_up(model, random):
    for name in model.names:
        if name == "A" or random.random() < 0.4:
            diffusion = log_uniform(random, 2e3, 1e6) / model.duration * min(model.space.spacing) ** 2
            model.values[f"D_{name}"] = diffusion
            model.values[f"v_{name}"] = random.uniform(-0.3, 0.3) * diffusion / model.space.spacing[0]
    for number, step in enumerate(model.steps):
        if step.reactant is not None and step.reactant not in step.products and random.random() < 0.2:
            model.values[f"k{number}"] = log_uniform(random, 1e3, 1e6) / model.duration


def check_stiff(random, tries):
    model = LinearModel(random, STIFF_SHAPES)
    for _ in range(tries):
        model.draw_values(random)
        speed_up(model, random)
        is_plentiful = random.random() < 0.5
        model.start = [counts + PLENTY * is_plentiful for counts in model.start]
        expected, _ = model.exact()
        if not expected.max() < 1e30:
            continue
        settings = {
            "t_end": model.duration,
            "save_every": model.duration / one_of(random, [1, 7]),
            "parameters": model.values,
            "initial": dict(zip(model.names, model.start, strict=True)),
        }
        found = model.sim.simulate(method="pde", progress=False, **settings).counts[0]
        assert found.min() >= 0
        # A count that has all but gone is only held to a share of what it once was.
        atol = 1e-6 * min(expected.max(), 1e3) + 1e-10 * found.max()
        np.testing.assert_allclose(
            found[-1], expected, rtol=1e-3, atol=atol, err_msg=f"{model.sim.MODEL_TEXT}{settings}"
        )
        if is_plentiful and expected[:, model.space.inside].min() > 0.01 * PLENTY:
            assert_means(model.sim, settings, expected, 4, bias=SPLITTING, jump=model.jump)
