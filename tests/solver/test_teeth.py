"""The checks can fail: each of these faults, put into the engine, is caught by the check named with it."""

import importlib

import pytest
import specimens

pytestmark = pytest.mark.slow

KINK = ("test_linear_means", "test_no_kink_where_a_steady_flux_crosses_an_interface")
FAULTS = {
    "the paper's sign of the interface flux": (
        "slopes[i] = select((flag & MEAN_FIELD) != 0, net, 0.0)",
        "slopes[i] = select((flag & MEAN_FIELD) != 0, select((flag & HOPS) != 0, -net, net), 0.0)",
        ("test_partition", "test_diffusion_keeps_its_total_while_interfaces_appear_merge_and_vanish", (150,)),
    ),
    "a face counted twice": ("| (faces ^ flows) | flows <<", "| faces * (faces != flows) | flows <<", KINK),
    "a reaction counted twice": (" & ((common_flags & BULK) == 0)\n", "\n", KINK),
    "rounding always down": (
        "run.counts[cell] = whole + goes_up",
        "run.counts[cell] = whole",
        ("test_partition", "test_rounding_on_the_way_out_of_the_mean_field_is_unbiased"),
    ),
    "a rounding remainder that is lost": (
        "counts[word * 64 + bit] *= 1.0 + share",
        "pass",
        ("test_partition", "test_diffusion_keeps_its_total_while_interfaces_appear_merge_and_vanish", (150,)),
    ),
    "steps four times too long": ("HOPS_PER_STEP = 0.5", "HOPS_PER_STEP = 2.0", KINK),
    "a clock that ignores where a batch of trials was cut": (
        "span *= order_statistic(run.stream, done, trials)",
        "span *= 0.5",
        ("test_exact_method", "test_the_number_of_events_is_poisson"),
    ),
    "tokens that were left behind taken for particles": (
        "level * tokens_in(run, cell) < rate",
        "level * run.counts[cell] < rate",
        ("test_sparse", "test_tokens_that_partners_leave_behind_do_not_react"),
    ),
    "a cap that never rises": (
        "if ceiling > run.tokens.walkers.caps[species]:",
        "if False:",
        ("test_sparse", "test_a_partner_that_grows_past_its_cap_still_counts_in_full"),
    ),
    "a band that its count leaves unnoticed": (
        "    if needs_band:\n",
        "    if False:\n",
        ("test_movement", "test_a_band_follows_a_count_that_grows"),
    ),
    "a leap that ignores how fast a cloud spreads": (
        "        if probes.steepness[species] > 0.0:\n",
        "        if False:\n",
        ("test_leap_steps", "test_a_pulse_does_not_drift_past_a_detector", 1e12, 1e-3, 2),
    ),
    "jumps that a table left out, and that stay where they were": (
        "jumps.folds[place + code]",
        "jumps.folds[place + LONGEST_JUMP]",
        ("test_leap", "test_every_box_of_a_full_line_spreads_as_it_should", 10),
    ),
    "a stiff step that clips its negative counts": (
        "counts[box] = max(counts[box], 0.0) * kept",
        "counts[box] = max(counts[box], 0.0)",
        ("test_stiffness", "test_tails_that_a_stiff_step_takes_below_zero_cost_no_mass"),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught(fault, monkeypatch):
    sound, broken, (module, check, *arguments) = FAULTS[fault]
    monkeypatch.setattr(specimens, "compile_model", lambda model: specimens.altered(model, sound, broken))
    checks = importlib.import_module(f"solver.{module}")
    with pytest.raises((AssertionError, RuntimeError)) as caught:
        getattr(checks, check)(*arguments)
    print(f"{fault}: {str(caught.value).strip().splitlines()[0]}")
