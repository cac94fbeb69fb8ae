"""Which kernels each method runs on."""

from collections.abc import Callable

from hybridrd_spec.engine.exact.direct import fire_in_box
from hybridrd_spec.engine.exact.rejection import fire_on_lattice
from hybridrd_spec.engine.exact.shortcuts import shortcut_in_box, shortcut_on_lattice
from hybridrd_spec.engine.hybrid.audit import audit
from hybridrd_spec.engine.hybrid.catalysts import review_catalysts, weigh_catalyst_event
from hybridrd_spec.engine.hybrid.drift import find_drift, review_totals
from hybridrd_spec.engine.hybrid.fields import review_fields
from hybridrd_spec.engine.hybrid.step import hybrid_step
from hybridrd_spec.engine.hybrid.surges import review_surges
from hybridrd_spec.engine.hybrid.trends import review_trends
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.langevin.kicks import add_noise
from hybridrd_spec.engine.langevin.readers import review_readers
from hybridrd_spec.engine.langevin.survey import survey_noise
from hybridrd_spec.engine.lattice.sides import bound_sides, move_sides, show_sides
from hybridrd_spec.engine.leap.foresight import foresee_crossing
from hybridrd_spec.engine.leap.reactions import react_everywhere
from hybridrd_spec.engine.leap.review import review_boxes
from hybridrd_spec.engine.leap.step import leap_events
from hybridrd_spec.engine.leap.transport import move_particles
from hybridrd_spec.engine.leap.unrolled import rates_unrolled, react_unrolled
from hybridrd_spec.engine.mean_field.horizon import find_horizon
from hybridrd_spec.engine.mean_field.implicit import solve_stage
from hybridrd_spec.engine.mean_field.integrator import integrate
from hybridrd_spec.engine.mean_field.pulses import find_pulse
from hybridrd_spec.engine.mean_field.repair import repair_counts
from hybridrd_spec.engine.mean_field.slopes import add_reactions, find_slopes
from hybridrd_spec.engine.mean_field.stabilised import plan_stabilised, stabilised_stage
from hybridrd_spec.engine.network.laws import evaluate_law, evaluate_mean_law, evaluate_range
from hybridrd_spec.engine.network.listed import add_listed_reactions
from hybridrd_spec.engine.network.relaxations import find_relaxations
from hybridrd_spec.engine.network.unrolled import bound_unrolled, choose_unrolled, relax_unrolled
from hybridrd_spec.engine.rules.bounds import bound_cell, renew_band
from hybridrd_spec.engine.rules.builds import prepare_rules
from hybridrd_spec.engine.rules.evaluation import evaluate_hop_range, evaluate_loaded, evaluate_stretch
from hybridrd_spec.engine.rules.fluxes import add_ruled_fluxes
from hybridrd_spec.engine.rules.pace import review_rules
from hybridrd_spec.engine.rules.room import find_room, try_rule
from hybridrd_spec.engine.rules.shortcut import shortcut_with_rules
from hybridrd_spec.engine.rules.survey import survey_rules
from hybridrd_spec.engine.rules.windows import find_window
from hybridrd_spec.engine.runs.driver import advance
from hybridrd_spec.engine.runs.samples import observe
from hybridrd_spec.engine.runs.stopping import check_event, check_stop, check_triggers, foresee_stop
from hybridrd_spec.engine.status import Method, Scheme
from hybridrd_spec.engine.sums.pools import level_pools, partition_pools
from hybridrd_spec.engine.sums.totals import find_totals

Entries = dict[str, Callable[..., int]]  # by their names in `Kernels`


def _chosen(wishes: dict[Callable[..., int], bool]) -> Entries:
    return {entry.__name__: entry for entry, is_needed in wishes.items() if is_needed}


def _for_relaxations(model: KernelModel) -> Entries:
    if model.is_unrolled:
        return {"find_relaxations": relax_unrolled}
    return _chosen({find_relaxations: True, evaluate_mean_law: model.has_mean_laws})


def _for_rules(model: KernelModel, method: Method) -> Entries:
    is_hybrid, has_events, has_mean_field = method == Method.HYBRID, method != Method.PDE, method != Method.SSA
    wishes: dict[Callable[..., int], bool] = {evaluate_loaded: True, evaluate_hop_range: True}
    wishes |= dict.fromkeys((try_rule, prepare_rules, bound_cell, renew_band), has_events)
    wishes |= dict.fromkeys((evaluate_stretch, add_ruled_fluxes, survey_rules), has_mean_field)
    wishes[find_window] = has_mean_field and (model.has_rule_windows or model.gate_count > 0)
    entries = _chosen(wishes | {review_rules: is_hybrid, find_room: is_hybrid})
    return entries | {"shortcut": shortcut_with_rules} if has_events else entries


def kernels_needed(model: KernelModel, method: Method, has_noise: bool = False) -> Entries:
    """Those of the stiff schemes are left until a run asks for them."""
    is_hybrid, has_events, has_mean_field = method == Method.HYBRID, method != Method.PDE, method != Method.SSA
    has_drifts = is_hybrid and (model.has_irregular_rates or model.has_sums)
    needs_ranges = model.has_lattice or model.has_timed_rates or has_drifts or has_noise
    entries = _chosen(
        {
            advance: True,
            hybrid_step: is_hybrid,
            choose_unrolled: has_events and model.is_unrolled,
            bound_unrolled: has_events and model.is_unrolled,
            find_drift: has_drifts,
            review_catalysts: is_hybrid and model.has_catalysts,
            weigh_catalyst_event: is_hybrid and model.has_catalysts,
            audit: is_hybrid,
            add_noise: has_noise,
            survey_noise: has_noise,
            review_readers: has_noise and (model.has_laws or model.has_fields or model.has_edged_rules),
            evaluate_mean_law: is_hybrid and model.has_mean_laws,
            integrate: has_mean_field,
            find_slopes: has_mean_field,
            add_reactions: has_mean_field and model.has_compiled_reactions,
            add_listed_reactions: has_mean_field and model.lists_mass_action,
            find_horizon: has_mean_field and model.has_timed_rates,
            find_pulse: has_mean_field and bool(model.pulsed_species),
            evaluate_law: (has_events and model.has_laws) or model.has_moving_sides,
            evaluate_range: (has_events and model.has_laws and needs_ranges) or (has_noise and model.has_fields),
            check_stop: model.has_stop,
            check_event: has_events and (model.has_stop or model.has_sums),
            check_triggers: model.has_triggers,
            foresee_stop: has_mean_field and model.has_stop,
            observe: model.observable_count > 0,
            find_totals: model.has_sums,
            level_pools: model.has_sums,
            partition_pools: model.has_sums,
            review_totals: is_hybrid and model.has_sums,
            review_trends: is_hybrid and (model.has_fields or model.has_sums or model.has_count_switches),
            review_surges: is_hybrid and model.has_mean_laws,
            review_fields: is_hybrid and model.has_fields,
            move_sides: model.has_moving_sides,
            bound_sides: has_events and model.has_moving_sides,
            show_sides: has_events and model.has_moving_sides,
        }
    )
    if has_events:
        entries["fire_events"] = fire_on_lattice if model.has_lattice else fire_in_box
    if has_events and model.has_shortcut:
        entries["shortcut"] = shortcut_on_lattice if model.has_lattice else shortcut_in_box
    if model.has_rules:
        entries |= _for_rules(model, method)
    return entries | (_for_relaxations(model) if is_hybrid else {})


def kernels_of_scheme(model: KernelModel, scheme: Scheme) -> Entries:
    if scheme == Scheme.STABILISED:
        return _chosen({plan_stabilised: True, stabilised_stage: True, repair_counts: True}) | _for_relaxations(model)
    return _chosen({solve_stage: True, repair_counts: model.has_lattice, evaluate_mean_law: model.has_mean_laws})


def kernels_of_leaps(model: KernelModel, exact: Entries) -> Entries:
    """They take the place of the single events, and call on those where they do not pay."""
    wishes: dict[Callable[..., int], bool] = {
        review_boxes: True,
        react_everywhere: True,
        move_particles: model.has_lattice,
        react_unrolled: model.has_rates_in_box,
        rates_unrolled: model.has_rates_in_box,
        foresee_crossing: model.has_stop,
        evaluate_range: model.has_laws or model.has_moving_sides,
    }
    return exact | _chosen(wishes) | {"fire_events": leap_events, "fire_exactly": exact["fire_events"]}
