"""A plentiful signal A with a known course, read through a nonlinear law by a scarce gene. It may stop the run."""

import numpy as np
from hunt.judging import SPLITTING, assert_in_two_looks, assert_like_exact, mean_and_variance, worst_excess
from hunt.spaces import hybrid_switches, log_uniform, one_of

from hybridrd_spec import compile_model

# Each as the model writes it and as NumPy does. The signal passes `low` and `high` on its way.
LAWS = {
    "(A > low)": lambda a, low, high: a > low,
    "(A > low)*(A < high)": lambda a, low, high: (a > low) & (a < high),
    "(abs(A - low) < high - low)": lambda a, low, high: abs(a - low) < high - low,
    "where(A >= high, 3, 0.2)": lambda a, low, high: np.where(a >= high, 3, 0.2),
    "A^12/(low^12 + A^12)": lambda a, low, high: 1 / (1 + (low / a) ** 12),
    "(A/high)^4": lambda a, low, high: (a / high) ** 4,
    "max(A - low, 0)/(high - low + A/100)": lambda a, low, high: np.maximum(a - low, 0) / (high - low + a / 100),
    "exp(-((A - low)/(high - low))^2)": lambda a, low, high: np.exp(-(((a - low) / (high - low)) ** 2)),
    "floor(3*A/low)": lambda a, low, high: np.floor(3 * a / low),
}


def driven_model(random):
    law, has_lattice = one_of(random, list(LAWS)), random.random() < 0.4
    moves = {"diffusion": "D"} if has_lattice else {}
    return LAWS[law], compile_model(
        {
            "parameters": dict.fromkeys(("D", "g", "level", "k", "d", "low", "high", "stop"), 1),
            **({"domain": {"shape": [6]}} if has_lattice else {}),
            "species": {"A": moves, "G": {"initial": 1}, "Q": {"threshold": ".inf"}},
            "reactions": [
                {"equation": "0 -> A", "rate": "g*level"},
                {"equation": "A -> 0", "rate": "g"},
                {"equation": "G -> G + Q", "propensity": f"k*G*{law}"},
                {"equation": "Q -> 0", "rate": "d"},
            ],
            "simulation": {"stop_when": "abs(total(A) - stop) < 0.01*stop", "exact_if_cheaper": False},
        }
    )


def check_course(random, law, sim):
    duration, first = log_uniform(random, 1e-4, 1e4), log_uniform(random, 1e3, 1e9)
    level, g = first * one_of(random, [0.2, 0.9, 1.1, 6]), log_uniform(random, 0.5, 10) / duration
    times = np.linspace(0, duration, 400_001)
    signal = level + (first - level) * np.exp(-g * times)
    passage = random.uniform(0.05, 0.6)
    low, high = np.sort(
        np.interp(duration * np.array([passage, passage + one_of(random, [0.003, 0.3])]), times, signal)
    )
    d = one_of(random, [0, 3, 100]) / duration
    unit = np.trapezoid(law(signal, low, high) * np.exp(-d * (duration - times)), times)
    # About ten of Q at the end, unless making those would take too many events.
    k = min(10 / max(unit, 1e-300), 2000 / np.trapezoid(law(signal, low, high) * 1.0, times))
    values = {"D": 1 / duration, "g": g, "level": level, "k": k, "d": d, "low": low, "high": high, "stop": 0}
    settings = {"t_end": duration, "save_every": duration / one_of(random, [1, 3, 50]), "progress": False}
    settings |= {"parameters": values, "initial": {"A": first}}
    context = f"{sim.MODEL_TEXT}\n{settings}"

    mean_field = sim.simulate(method="pde", **settings)
    boxes = mean_field.counts[0, 0, 0].size
    expected = np.array([k * unit * boxes])
    np.testing.assert_allclose(mean_field.final_totals[0, 2], expected, rtol=5e-3, atol=1e-4, err_msg=context)

    def look(runs, seed):
        made = sim.simulate(runs=runs, seed=seed, save="totals", **settings).final_totals[:, 2:]
        mean, variance = mean_and_variance(made, expected, 1)
        excess, description = worst_excess(mean, expected, variance, SPLITTING)
        return excess, f"{description}\n{context}"

    assert_in_two_looks(look, 1500 // boxes)

    # The window of `stop_when` is entered when the signal is `low`.
    values["stop"] = boxes * low / (0.99 if level > first else 1.01)
    entry = np.log((first - level) / (low - level)) / g
    for method in ("hybrid", "pde"):
        t_stop = sim.simulate(method=method, seed=1, **settings).t_stop[0]
        np.testing.assert_allclose(
            level + (first - level) * np.exp(-g * t_stop), low, rtol=5e-4, err_msg=f"{entry}\n{context}"
        )


def check_shaken(random):
    """Single events feed the signal, and an empty end of the line gives it an interface. `ssa` is the reference."""
    law = one_of(random, ["A^4/(low^4 + A^4)", "max(0, 1 - A/(2*low))", "(A > low)", "max(A - low, 0)/low"])
    sim = compile_model(
        {
            "parameters": dict.fromkeys(("D", "g", "level", "k", "d", "low"), 1),
            "domain": {"shape": [7]},
            "species": {"A": {"diffusion": "D"}, "G": {"initial": "x < 5"}, "Q": {"threshold": ".inf"}},
            "reactions": [
                {"equation": "G -> G + A", "rate": "g*level"},
                {"equation": "A -> 0", "rate": "g"},
                {"equation": "G -> G + Q", "propensity": f"k*G*{law}"},
                {"equation": "Q -> 0", "rate": "d"},
            ],
        }
    )
    level, d = one_of(random, [300, 2000]), one_of(random, [0, 3, 30])
    values = {"D": one_of(random, [0, 0.01, 1]), "g": log_uniform(random, 2, 5), "level": level, "low": 0.5 * level}
    settings = {"t_end": 1, "save_every": one_of(random, [1, 0.1]), "parameters": values | {"k": 10 * (1 + d), "d": d}}
    # A law of fourth order feels the noise that is left out by up to 3 / 150.
    hybrid = hybrid_switches(random)
    assert_like_exact(sim, settings, hybrid, SPLITTING + (0 if hybrid["noise"] else 3 / values["low"]))


def check_driven(random, tries):
    law, sim = driven_model(random)
    for _ in range(tries):
        check_course(random, law, sim)
    if tries > 1:
        check_shaken(random)
