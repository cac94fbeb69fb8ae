"""A field far below its highest value is a *trace*. One that may grow again keeps its relative accuracy.

But its sources may cancel in a way that no formula shows, and leave only round-off. To follow that would take millions
of steps. It is known by changing its sign, or by hardly changing in many steps.
"""

from hybridrd_spec.engine.state import Run

TRACE_SHARE = 1e-8  # of the most that a field has been
_POSITIVE, _NEGATIVE, _BOTH_SIGNS = 1, 2, 3
_PROGRESS = 2.0  # the factor by which a true trace changes within a few tens of steps
_STEPS_PER_PROGRESS = 32.0
_SLACK_POWER = 4
_MOST_SLACK = 0.01  # of the trace; a true one pays that only in the step that ends a long wait


def _sign_of_peak(run: Run, field: int) -> int:
    low = high = 0.0
    for cell in range(field * run.grid.boxes, (field + 1) * run.grid.boxes):
        low, high = min(low, run.counts[cell]), max(high, run.counts[cell])
    return _POSITIVE if high > -low else _NEGATIVE


def floor_of_trace(run: Run, field: int) -> float:
    """What the errors of such a field are measured against, at least. Call it once in each step."""
    integrator, traces = run.integrator, run.integrator.traces
    peak, limit = integrator.peaks[field], TRACE_SHARE * integrator.highest_peaks[field]
    if not 0.0 < peak < limit:
        traces.signs[field], traces.levels[field] = 0, 0.0
        return 0.0
    if traces.signs[field] == _BOTH_SIGNS:
        return limit
    traces.signs[field] |= _sign_of_peak(run, field)
    if not peak / _PROGRESS < traces.levels[field] < peak * _PROGRESS:
        traces.levels[field], traces.reached_at[field] = peak, integrator.steps
    wait = (integrator.steps - traces.reached_at[field]) / _STEPS_PER_PROGRESS
    return min(peak * min(wait**_SLACK_POWER, _MOST_SLACK / integrator.tolerance), limit)
