"""The reactions of one box, one at a time and exactly. Rates that depend on time are thinned against their bounds."""

import math

from hybridrd_spec.engine.exact.windows import review_box_window
from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.draws import waiting_time
from hybridrd_spec.engine.leap.rates import change_amount, find_propensities, highest_rate, rate_at
from hybridrd_spec.engine.network.state import TIMED
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.numerics.random import uniform
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def pick_channel(run: Run, total: float) -> tuple[int, float]:
    """In proportion to `BoxLeap.bounds`, which add up to `total`; and a random level below its bound."""
    bounds, level, channel = run.leap.box.bounds, uniform(run.stream) * total, 0
    while channel < run.network.channel_count - 1 and level >= bounds[channel]:
        level -= bounds[channel]
        channel += 1
    return channel, level


@inline
def fire_once(run: Run, box: int, channel: int) -> None:
    network = run.network
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        change_amount(run, network.species[entry], box, network.changes[entry])
    run.events.fired += 1


def _bound_readers(run: Run, box: int, species: int, during: Interval) -> None:
    """`grid.species` stands for the time and the totals."""
    readers = run.network.readers
    for index in short_range(readers.starts[species], readers.starts[species + 1]):
        channel = readers.items[index]
        if species == run.grid.species or not run.network.kinds[channel] & TIMED:
            run.leap.box.bounds[channel] = highest_rate(run, box, channel, during)


@inline
def _bound_untimed(run: Run, box: int, t: float) -> None:
    if run.kernels.rates_unrolled:
        find_propensities(run, box, (t, t))
        for channel in short_range(run.network.channel_count):
            run.leap.box.bounds[channel] = run.leap.rates[channel]
    else:
        for channel in short_range(run.network.channel_count):
            run.leap.box.bounds[channel] = 0.0 if run.network.kinds[channel] & TIMED else rate_at(run, box, channel, t)


@inline
def _bound_after(run: Run, box: int, channel: int, t: float) -> None:
    network = run.network
    if run.kernels.rates_unrolled:
        _bound_untimed(run, box, t)  # which then costs less than a few do
        return
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        if network.changes[entry]:
            _bound_readers(run, box, network.species[entry], (t, t))


def fire_singly(run: Run, box: int, trials: int) -> Status:
    """Up to so many, from `Stretch.box_time` towards the end of the step."""
    network, stretch, bounds = run.network, run.leap.stretch, run.leap.box.bounds
    t, is_timed = stretch.box_time, bool(network.has_timed_rates)
    _bound_untimed(run, box, t)
    status = Status.DONE
    while trials and t < stretch.step_end:
        trials, end, total = trials - 1, stretch.step_end, 0.0
        run.work += 2 * network.trial_work
        if is_timed:
            end = min(t + run.leap.box.window, end)
            _bound_readers(run, box, run.grid.species, (t, end))
        for channel in short_range(network.channel_count):
            total += bounds[channel]
        if is_timed:
            is_kept, run.leap.box.window = review_box_window(run.leap.box.window, total, (t, end))
            if not is_kept:
                continue
        if not total < math.inf:
            status = Status.BAD_PROPENSITY
            break
        wait = waiting_time(run)
        if wait >= total * (end - t):
            t = end
            continue
        t += wait / total
        channel, level = pick_channel(run, total)
        rate = rate_at(run, box, channel, t) if network.kinds[channel] & TIMED else bounds[channel]
        if math.isnan(rate):
            status = Status.BAD_PROPENSITY
            break
        if level < rate:
            fire_once(run, box, channel)
            _bound_after(run, box, channel, t)
    stretch.box_time = t
    return status
