"""Exact answers that share no code with the package, and the statistics to hold samples against them."""

import itertools

import numpy as np
from scipy import sparse, stats
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

# A correct simulator fails one such comparison about once in 150,000.
Z = 4.5


def assert_mean(samples, expected, *, bias=0.0):
    """The mean over the first axis is within Z standard errors, and a stated relative bias, of what is expected."""
    runs, expected = len(samples), np.asarray(expected, float)
    # Where hardly any run has a particle the sample's spread says little, and Poisson's takes its place.
    variance = np.maximum(samples.var(axis=0, ddof=1), np.where(expected * runs < 50, expected + 1 / runs, 0))
    excess = np.abs(samples.mean(axis=0) - expected) / (
        Z * np.sqrt(variance / runs) + (bias + 1e-12) * np.abs(expected)
    )
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    assert excess[worst] <= 1, f"at {worst}: {samples.mean(axis=0)[worst]} against {expected[worst]}"


def assert_mean_under(method, samples, expected):
    """To the accuracy that the manual gives for a method."""
    if method == "pde":
        np.testing.assert_allclose(samples[0], expected, rtol=1e-4, atol=1e-6 * np.max(expected))
    else:
        assert_mean(samples, expected, bias=0.015 if method == "hybrid" else 0)


def assert_variance(samples, expected, *, bias=0.0):
    """The same for the variance over the first axis."""
    squares = (samples - samples.mean(axis=0)) ** 2 * len(samples) / (len(samples) - 1)
    expected, relative_error = np.asarray(expected, float), stats.sem(squares, axis=0) / squares.mean(axis=0)
    excess = np.abs(squares.mean(axis=0) - expected) / ((Z * relative_error + bias) * expected)
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    assert excess[worst] <= 1, f"at {worst}: {squares.mean(axis=0)[worst]} against {expected[worst]}"


def assert_share(outcomes, probability):
    error = np.sqrt(probability * (1 - probability) / len(outcomes))
    assert abs(np.mean(outcomes) - probability) <= Z * error, f"{np.mean(outcomes)} against {probability} ± {error}"


def assert_distribution(states, probabilities):
    """Pearson's test of sampled states against a map from state to probability. Rare states are pooled."""
    seen = {}
    for state in map(tuple, np.reshape(states, (len(states), -1)).astype(int)):
        assert probabilities.get(state, 0) > 0, f"the state {state} cannot occur"
        seen[state] = seen.get(state, 0) + 1
    common = [state for state, chance in probabilities.items() if chance * len(states) >= 10]
    observed = np.array([seen.get(state, 0) for state in common])
    expected = np.array([probabilities[state] * len(states) for state in common])
    statistic = np.sum((observed - expected) ** 2 / expected)
    statistic += (observed.sum() - expected.sum()) ** 2 / max(len(states) - expected.sum(), 5)
    assert len(common) >= 3
    assert stats.chi2.sf(statistic, len(common)) > 1e-5, f"chi-square {statistic:.0f} on {len(common)} states"


def master_equation(start, jumps, time):
    """The distribution at `time`. `jumps(state)` yields (rate, next state) and must reach finitely many states."""
    numbers, states, entries = {start: 0}, [start], []
    for source, state in enumerate(states):
        for rate, reached in jumps(state):
            if rate > 0:
                if reached not in numbers:
                    numbers[reached] = len(states)
                    states.append(reached)
                entries += [(rate, numbers[reached], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csc_array((rates, (rows, columns)), shape=(len(states),) * 2)
    return dict(zip(states, expm_multiply(generator * time, np.eye(1, len(states))[0]), strict=True))


def moved(state, *changes):
    """A state with (index, change) pairs applied."""
    state = list(state)
    for index, change in changes:
        state[index] += change
    return tuple(state)


def hop_matrix(shape, spacing, sides, diffusion, drift=None, inside=None):
    """d(mean)/dt = matrix @ mean + source for one species, and its held boxes.

    `sides` has a kind for x_min, x_max, y_min, ...; `diffusion` and `drift` are numbers or functions of position.
    """
    inside = np.ones(shape, bool) if inside is None else inside
    matrix, source, held = sparse.lil_array((inside.size,) * 2), np.zeros(inside.size), {}
    for box, side in itertools.product(np.ndindex(*shape), range(len(sides))):
        axis, step, kind = side // 2, 2 * (side % 2) - 1, sides[side]
        here, h = np.ravel_multi_index(box, shape), spacing[axis]
        if not inside[box]:
            continue
        face = (np.array(box) + 0.5) * spacing
        face[axis] += step * h / 2
        if kind == "periodic" and step == 1 and box[axis] == shape[axis] - 1:
            face[axis] = 0
        spread = diffusion(*face) if callable(diffusion) else diffusion
        speed = step * drift(*face)[axis] if drift else 0
        rate = speed / h / (1 - np.exp(-speed * h / spread)) if speed else spread / h**2
        there = list(box)
        there[axis] += step
        if 0 <= there[axis] < shape[axis] or kind == "periodic":
            there[axis] %= shape[axis]
            if inside[tuple(there)]:
                matrix[np.ravel_multi_index(there, shape), here] += rate
                matrix[here, here] -= rate
        elif kind == "absorbing":
            matrix[here, here] -= rate
        elif kind != "reflecting" and "flux" in kind:
            source[here] += kind["flux"] * np.prod(spacing) / h
        elif kind != "reflecting":
            held[here] = kind["fixed"]
    return matrix.tocsr(), source, held


def _propagated(matrix, state):
    """The sparse way takes a step for each unit of the matrix's norm, and can blow up on a few boxes."""
    is_stiff, is_small = np.abs(matrix.diagonal()).max() > 2000, len(state) <= 30
    return expm(matrix.toarray()) @ state if is_stiff or is_small else expm_multiply(matrix, state)


def linear_means(hops, reactions, births, start, times, inside=None):
    """Exact mean counts (time, species, *shape) under first-order `reactions` and `births` per box."""
    species, boxes = len(hops), start[0].size
    local = [[sparse.diags(np.broadcast_to(rate, start[0].shape).ravel() * 1.0) for rate in row] for row in reactions]
    matrix = sparse.block_diag([hop[0] for hop in hops]) + sparse.bmat(local)
    source = np.concatenate([hop[1] + np.ravel(birth) for hop, birth in zip(hops, births, strict=True)])
    state = np.array(start, float).ravel()
    free = np.tile(np.ones(boxes) if inside is None else inside.ravel(), species).astype(float)
    state *= free
    for index, (_, _, held) in enumerate(hops):
        for box, count in held.items():
            state[index * boxes + box], free[index * boxes + box] = count, 0
    whole = sparse.vstack(
        [sparse.diags(free) @ sparse.hstack([matrix, source[:, None]]), np.zeros((1, state.size + 1))]
    )
    means = [_propagated(whole.tocsc() * time, np.append(state, 1))[:-1] for time in times]
    return np.maximum(means, 0).reshape(len(times), species, *start[0].shape)
