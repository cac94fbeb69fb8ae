"""Other threads may help with a sweep. Chunks are independent and maxima commute, so the numbers stay the same."""

from hybridrd_spec.engine.jit.language import atomic_add, atomic_read, atomic_swap
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.faces import refresh_ghosts
from hybridrd_spec.engine.mean_field.stages import sweep_chunks
from hybridrd_spec.engine.mean_field.state import Task
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

SHARED_FROM = 20_000  # awake cells; a smaller sweep is over before another thread has joined
_CHUNKS_PER_TASK = 24  # enough to hide the cost of claiming them
_IDLE_SPINS = 500_000  # a fraction of a millisecond, which outlasts the pause between two sweeps


def _take_tasks(run: Run, thread: int) -> None:
    sweep = run.sweep
    while True:
        task = atomic_add(sweep.unclaimed_tasks, -1) - 1
        if task < 0:
            return
        first = task * _CHUNKS_PER_TASK
        sweep_chunks(run, first, min(first + _CHUNKS_PER_TASK, sweep.chunk_count), thread)
        atomic_add(sweep.finished_tasks, 1)


def assist(run: Run, thread: int) -> Status:
    """Take tasks until they stop coming."""
    idle = 0
    while idle < _IDLE_SPINS:
        idle += 1
        if atomic_read(run.sweep.unclaimed_tasks) > 0:
            _take_tasks(run, thread)
            idle = 0
    return Status.DONE


def sweep_all(run: Run, task: Task) -> None:
    sweep = run.sweep
    sweep.task = task
    if MODEL.has_periodic and task <= Task.SLOPES:
        refresh_ghosts(run, sweep.source)
    if not MODEL.has_lattice or run.options.threads == 1 or sweep.awake_boxes * run.grid.species < SHARED_FROM:
        sweep_chunks(run, 0, sweep.chunk_count, 0)
        return
    tasks = (sweep.chunk_count + _CHUNKS_PER_TASK - 1) // _CHUNKS_PER_TASK
    atomic_swap(sweep.finished_tasks, 0)
    atomic_swap(sweep.unclaimed_tasks, tasks)
    _take_tasks(run, 0)
    while atomic_read(sweep.finished_tasks) < tasks:
        pass
