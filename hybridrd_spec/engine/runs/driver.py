"""The outermost kernel: it starts runs, has the method take steps, samples and stops."""

from hybridrd_spec.engine.jit.language import call, inline
from hybridrd_spec.engine.lattice.sides import set_moving_cells
from hybridrd_spec.engine.runs.restart import restart, start_run
from hybridrd_spec.engine.runs.samples import NO_SAMPLE, add_up, finish_run, take_sample
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Method, Phase, Status
from hybridrd_spec.engine.sums.totals import begin_following


def advance(run: Run) -> Status:
    """Carry on with a block of runs, until it is done or Python is needed. No random number depends on the pauses."""
    run.work = 0
    while run.output.current < run.output.run_count:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        if run.phase == Phase.START:
            start_run(run)
            run.phase = Phase.RESTART
            status = Status.DONE if run.options.has_initial else Status.WANTS_START
        elif run.phase == Phase.RESTART:
            status = restart(run)
            run.phase = Phase.BETWEEN_STEPS
        elif run.phase == Phase.BETWEEN_STEPS:
            status = _between_steps(run)
        elif run.phase == Phase.FAILED:
            status = Status.STOPPED
        else:
            status = _take_step(run)
        if status == Status.STOPPED:
            finish_run(run)
        elif status != Status.DONE:
            return status
    return Status.DONE


@inline
def _take_stock(run: Run) -> Status:
    """Bring the moving cells, the pools, the totals and the triggers up to the present time."""
    kernels = run.kernels
    if kernels.move_sides:
        run.events.are_stale = True
        if set_moving_cells(run, 0, run.t) != Status.DONE:
            return Status.BAD_SIDE
    if kernels.level_pools:
        call(kernels.level_pools, (run,))
    if kernels.check_stop or kernels.find_totals:
        add_up(run, NO_SAMPLE)
    if kernels.find_totals:
        begin_following(run)
    return call(kernels.check_triggers, (run,)) if kernels.check_triggers else Status.DONE


def _between_steps(run: Run) -> Status:
    """Act on whatever is due now, and find the next time at which something is."""
    agenda, output, kernels, times = run.agenda, run.output, run.kernels, run.options.times
    status = _take_stock(run)
    if status != Status.DONE:
        return status
    if run.t >= agenda.next_intervention:
        return Status.AT_INTERVENTION
    if run.t >= times[output.sample]:
        if take_sample(run) != Status.DONE:
            return Status.CRASHED
        if output.sample == run.options.sample_count:
            return Status.STOPPED
    if run.t >= run.horizon.end and call(kernels.find_horizon, (run,)) != Status.DONE:
        return Status.CRASHED
    agenda.next_stop = min(min(times[output.sample], agenda.next_intervention), run.horizon.end)
    status = call(kernels.check_stop, (run,)) if kernels.check_stop else Status.DONE
    run.goal = run.integrator.goal = agenda.next_stop
    run.integrator.t = run.t
    run.phase = Phase.STEPPING
    return status


@inline
def _take_step(run: Run) -> Status:
    """Go towards the next stop."""
    if run.options.method == Method.HYBRID:
        status = call(run.kernels.hybrid_step, (run,))
    elif run.options.method == Method.SSA:
        status = call(run.kernels.fire_events, (run,))
        if status == Status.ENDED_EARLY:
            status = Status.DONE
    else:
        status = call(run.kernels.integrate, (run, 0))
        run.t = run.integrator.t
    if status == Status.DONE:
        run.phase = Phase.BETWEEN_STEPS
    return status
