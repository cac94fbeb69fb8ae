"""A run: the one record that every kernel takes. Each part of the method owns the records in its own folder.

A *box* is an index into the flattened lattice, ghost layer included. A *cell* is one species in one box:
species * grid.boxes + box.
"""

from hybridrd_spec.engine.exact.state import Events, Tokens
from hybridrd_spec.engine.hybrid.state import Guards, Ledger, Partition, Remainders, Step, Swings
from hybridrd_spec.engine.jit.record import Floats, Int32s, Kernel, Record
from hybridrd_spec.engine.langevin.state import Noise
from hybridrd_spec.engine.lattice.state import Activity, Grid, Transport
from hybridrd_spec.engine.leap.state import Leap
from hybridrd_spec.engine.mean_field.state import Chebyshev, Horizon, Integrator, Stiffness, Sweep, Systems
from hybridrd_spec.engine.network.state import BoxRates, Laws, Network
from hybridrd_spec.engine.numerics.random import Stream
from hybridrd_spec.engine.rules.state import Bands, Hopping, Rules
from hybridrd_spec.engine.runs.state import Agenda, Forecast, Options, Output, Values
from hybridrd_spec.engine.status import Phase
from hybridrd_spec.engine.sums.state import Sums


class Kernels(Record):
    """Those that a run does not need are false."""

    advance: Kernel
    hybrid_step: Kernel
    fire_events: Kernel
    shortcut: Kernel
    choose_unrolled: Kernel
    bound_unrolled: Kernel
    integrate: Kernel
    find_slopes: Kernel
    add_reactions: Kernel
    add_listed_reactions: Kernel
    stabilised_stage: Kernel
    plan_stabilised: Kernel
    solve_stage: Kernel
    repair_counts: Kernel
    find_horizon: Kernel
    find_pulse: Kernel
    find_relaxations: Kernel
    find_drift: Kernel
    review_catalysts: Kernel
    weigh_catalyst_event: Kernel
    audit: Kernel
    add_noise: Kernel
    survey_noise: Kernel
    review_readers: Kernel
    evaluate_law: Kernel
    evaluate_mean_law: Kernel
    evaluate_range: Kernel
    check_event: Kernel
    check_stop: Kernel
    foresee_stop: Kernel
    check_triggers: Kernel
    observe: Kernel
    find_totals: Kernel
    level_pools: Kernel
    partition_pools: Kernel
    review_totals: Kernel
    review_fields: Kernel
    review_trends: Kernel
    review_surges: Kernel
    move_sides: Kernel
    bound_sides: Kernel
    show_sides: Kernel
    evaluate_stretch: Kernel
    evaluate_loaded: Kernel
    evaluate_hop_range: Kernel
    try_rule: Kernel
    add_ruled_fluxes: Kernel
    survey_rules: Kernel
    review_rules: Kernel
    prepare_rules: Kernel
    bound_cell: Kernel
    renew_band: Kernel
    find_room: Kernel
    find_window: Kernel
    fire_exactly: Kernel
    review_boxes: Kernel
    move_particles: Kernel
    react_everywhere: Kernel
    react_unrolled: Kernel
    rates_unrolled: Kernel
    foresee_crossing: Kernel


class Run(Record):
    t: float
    goal: float  # the end of the present step
    phase: Phase
    work: int  # since Python last had control, in units of about 10 ns
    counts: Floats  # by cell; the mean field keeps two sets of stage values behind them
    flags: Int32s  # by cell
    totals: Floats  # by species
    stream: Stream

    # Kernels only read these.
    kernels: Kernels
    options: Options
    grid: Grid
    transport: Transport
    network: Network
    values: Values

    agenda: Agenda
    forecast: Forecast
    output: Output
    activity: Activity
    laws: Laws
    box_rates: BoxRates

    events: Events
    tokens: Tokens

    integrator: Integrator
    stiffness: Stiffness
    chebyshev: Chebyshev
    systems: Systems
    sweep: Sweep
    horizon: Horizon

    partition: Partition
    remainders: Remainders
    step: Step
    swings: Swings
    guards: Guards
    ledger: Ledger
    noise: Noise
    sums: Sums

    rules: Rules  # kernels only read this
    hopping: Hopping
    bands: Bands

    leap: Leap
