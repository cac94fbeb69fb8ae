"""The right-hand side of the mean field, in particles per box. Each loop over boxes is written to vectorise."""

from hybridrd_spec.engine.jit.language import inline, select, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.langevin.state import NOISY_OVERSHOOT
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, MEAN_FIELD, ODDS_ROW
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.rules.calls import is_ruled
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_Axis = tuple[int, int, float, float]  # its number, its stride, and its top rates downwards and upwards

_NOTHING = -0.0  # unlike 0.0, the compiler may leave this out of a sum
_NEGATIVE_SHARE = 1e-3  # of a rate's terms; a step may overshoot a zero of the rate by less
_OVERSHOOT = 2.0  # one from the event, and one from rounding
_LEAST_SCALE = 4.0  # particles, so that a small count does not excuse any rate at all


@inline
def overshoot_allowed(run: Run) -> float:
    """In particles. Single events, rounding and noise can take a fractional count past a limit such as K - N."""
    if run.options.has_noise:
        return NOISY_OVERSHOOT
    return _OVERSHOOT if run.events.fired else 0.0


@inline
def is_negative(rate: float, size: float, count: float, overshoot: float) -> bool:
    """`size` is what the rate would come to if none of its terms cancelled, and `count` the largest in those."""
    return (rate < -_NEGATIVE_SHARE * size) & (rate * max(count, _LEAST_SCALE) < -overshoot * size)


@inline
def not_below_zero(value: float, size: float, count: float, overshoot: float) -> float:
    """For a difference under a root, which an overshoot must not turn into NaN."""
    return select((value < 0.0) & (not is_negative(value, size, count, overshoot)), 0.0, value)


@inline
def _fluxes(flag: int, axis: int, lower: float, upper: float) -> float:
    """The sum of what comes in through the two faces of an axis, as far as they are deterministic."""
    below = select((flag & 1 << FLOWS_SHIFT + 2 * axis) != 0, lower, 0.0)
    return below + select((flag & 2 << FLOWS_SHIFT + 2 * axis) != 0, upper, 0.0)


@inline
def _axis_facts(run: Run, species: int, axis: int) -> _Axis:
    """One that the lattice lacks stands for the last."""
    axis = min(axis, MODEL.dimensions - 1)
    tops = view(run.transport.face_tops, species * ODDS_ROW + 2 * axis)
    return axis, run.grid.offsets[2 * axis + 1], tops[0], tops[1]


@inline
def _net_flux(counts: Floats, rates: Floats, cells: int, cell: int, flag: int, facts: _Axis, is_uneven: bool) -> float:
    axis, stride, down_rate, up_rate = facts
    here, below, above = counts[cell], counts[cell - stride], counts[cell + stride]
    if not MODEL.has_uneven_hops:
        return up_rate * _fluxes(flag, axis, below - here, above - here)
    if not is_uneven:
        return _fluxes(flag, axis, up_rate * below - down_rate * here, down_rate * above - up_rate * here)
    down, up = 2 * axis * cells + cell, (2 * axis + 1) * cells + cell
    lower = rates[up - stride] * below - rates[down] * here
    upper = rates[down + stride] * above - rates[up] * here
    return _fluxes(flag, axis, lower, upper)


@inline
def _set_transport(run: Run, species: int, start: int, slopes: Floats, size: int, is_uneven: bool) -> None:
    first, cells = species * run.grid.boxes + start, run.grid.cells
    counts, flags = view(run.counts, run.sweep.source), run.flags
    rates, inflow = run.transport.hop_rates, run.transport.inflow
    x, y, z = _axis_facts(run, species, 0), _axis_facts(run, species, 1), _axis_facts(run, species, 2)
    for i in range(size):
        cell = first + i
        flag = flags[cell]
        net = inflow[cell] if MODEL.has_inflow else _NOTHING
        net += _net_flux(counts, rates, cells, cell, flag, x, is_uneven)
        if MODEL.dimensions > 1:
            net += _net_flux(counts, rates, cells, cell, flag, y, is_uneven)
        if MODEL.dimensions > 2:
            net += _net_flux(counts, rates, cells, cell, flag, z, is_uneven)
        slopes[i] = select((flag & MEAN_FIELD) != 0, net, 0.0)


@inline
def _set_inflow(run: Run, species: int, start: int, slopes: Floats, size: int) -> None:
    first = species * run.grid.boxes + start
    for i in range(size):
        inflow = run.transport.inflow[first + i] if MODEL.has_inflow else 0.0
        slopes[i] = select((run.flags[first + i] & MEAN_FIELD) != 0, inflow, 0.0)


def find_slopes(run: Run, start: int, offset: int, size: int) -> Status:
    """The slopes from transport of `size` boxes from `start`, written at `offset`. Rules add theirs later."""
    for species in range(run.grid.species):
        slopes = view(run.sweep.slopes, offset + species * MODEL.chunk_size)
        if not MODEL.has_lattice:
            slopes[0] = 0.0
        elif is_ruled(run, species):
            _set_inflow(run, species, start, slopes, size)
        elif not (MODEL.has_inflow or run.transport.top_rates[species]):
            fill(slopes, size, 0.0)
        elif MODEL.has_uneven_hops and run.transport.is_uneven[species]:
            _set_transport(run, species, start, slopes, size, True)
        else:
            _set_transport(run, species, start, slopes, size, False)
    return Status.DONE


def add_reactions(run: Run, start: int, offset: int, size: int) -> Status:
    """Add those of the reactions that are compiled with the model."""
    return Status.BAD_RATE if MODEL.add_reactions(run, start, view(run.sweep.slopes, offset), size) else Status.DONE
