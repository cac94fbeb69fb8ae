"""The names that a generated module takes from the engine. The generator keeps a model's own names clear of them."""

import numpy as np

from hybridrd_spec.engine.errors import SettingsError, SimulationError
from hybridrd_spec.engine.hybrid.pacing import churn_of
from hybridrd_spec.engine.jit.language import select, short_range, view
from hybridrd_spec.engine.jit.record import Floats
from hybridrd_spec.engine.kernel_model import KernelModel
from hybridrd_spec.engine.lattice.flags import BULK, FREE, MEAN_FIELD
from hybridrd_spec.engine.lattice.geometry import box_values, count_boxes
from hybridrd_spec.engine.lattice.position import gap, whole_if_near
from hybridrd_spec.engine.mean_field.pulses import range_between, time_between
from hybridrd_spec.engine.mean_field.slopes import is_negative, not_below_zero, overshoot_allowed
from hybridrd_spec.engine.mean_field.switches import blend, ramp, ramped_floor
from hybridrd_spec.engine.model import (
    About,
    Definition,
    Intervention,
    Law,
    Model,
    Reaction,
    Rule,
    Side,
    Species,
    Structure,
    unpack_table,
)
from hybridrd_spec.engine.network.laws import ceiling_of, field_peak, local_range
from hybridrd_spec.engine.network.measured import series_values
from hybridrd_spec.engine.network.propensities import factorial_step, is_enough
from hybridrd_spec.engine.network.regimes import falling_share, has_whole, joint_flags
from hybridrd_spec.engine.network.relaxations import noise_of
from hybridrd_spec.engine.network.unrolled import add_flow, add_relaxation, flags_of, is_left_to_box, nan_if_negative
from hybridrd_spec.engine.network.validity import under_root, without_round_off
from hybridrd_spec.engine.numerics.basics import are_all_zero
from hybridrd_spec.engine.numerics.binomial import binomial
from hybridrd_spec.engine.numerics.intervals import (
    Interval,
    range_abs,
    range_add,
    range_binomial,
    range_ceil,
    range_cos,
    range_div,
    range_equal,
    range_exp,
    range_floor,
    range_less,
    range_log,
    range_max,
    range_min,
    range_mul,
    range_not,
    range_point,
    range_pow,
    range_sin,
    range_tan,
    range_tanh,
    range_turned,
    range_where,
)
from hybridrd_spec.engine.numerics.series import series_at, series_range
from hybridrd_spec.engine.result import Result
from hybridrd_spec.engine.rules.fitting import along_gradient, harmonic_mean, range_harmonic
from hybridrd_spec.engine.rules.state import LONGEST_STRETCH
from hybridrd_spec.engine.simulator import Simulator
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.sums.totals import total_between

binomials = np.vectorize(binomial, otypes=[float])
