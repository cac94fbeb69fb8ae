"""Which kernels each method runs on."""

from collections.abc import Callable

from hybridrd_spec.engine.exact.direct import fire_in_box
from hybridrd_spec.engine.exact.rejection import fire_on_lattice
from hybridrd_spec.engine.hybrid.rates import find_drift, find_relaxations
from hybridrd_spec.engine.hybrid.step import hybrid_step
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.mean_field.horizon import find_horizon
from hybridrd_spec.engine.mean_field.integrator import integrate
from hybridrd_spec.engine.mean_field.pulses import find_pulse
from hybridrd_spec.engine.mean_field.slopes import find_slopes
from hybridrd_spec.engine.runs.driver import advance
from hybridrd_spec.engine.runs.samples import observe
from hybridrd_spec.engine.runs.stopping import check_stop, foresee_stop
from hybridrd_spec.engine.status import Method


def kernels_needed(model: KernelModel, method: Method) -> dict[str, Callable[..., int]]:
    """By their names in `Kernels`. The implicit stage is left until a run asks for it."""
    needed: dict[str, Callable[..., int]] = {"advance": advance}
    if method == Method.HYBRID:
        needed |= {"hybrid_step": hybrid_step, "find_relaxations": find_relaxations}
        if model.has_drifts:
            needed["find_drift"] = find_drift
    if method != Method.PDE:
        needed["fire_events"] = fire_on_lattice if model.has_lattice else fire_in_box
    if method != Method.SSA:
        needed |= {"integrate": integrate, "find_slopes": find_slopes}
        if model.has_timed_rates:
            needed["find_horizon"] = find_horizon
        if model.pulsed_species:
            needed["find_pulse"] = find_pulse
    if model.has_stop:
        needed["check_stop"] = check_stop
        if method != Method.SSA:
            needed["foresee_stop"] = foresee_stop
    if model.observable_count:
        needed["observe"] = observe
    return needed
