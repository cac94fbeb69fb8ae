"""The state in which the runs of an earlier result ended, and from which a job carries them on."""

from dataclasses import dataclass

import numpy as np

from hybridrd_spec.engine.checks import box_name, check_amounts
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.runs.block import Block

# The arrays of a start, with their dimensions in a result file. "*" stands for the axes of the lattice.
# The dimensions are in alphabetical order, by which a reader restores a copy that was transposed.
START_ARRAYS = {
    "state": "start_run start_variable *",
    "is_going": "start_run",
    "parameter_values": "start_run start_set_parameter",
    "parameter_is_set": "start_run start_set_parameter",
    "t_stop": "start_run",
    "finals": "start_run start_variable",
    "stochastic_share": "start_run start_variable",
}
SAME_IN_COPY = 1e-6  # relative; a copy of a file may hold single precision


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Start:
    """In each array by variable, the fields follow the species. A single run is the start of all."""

    time: float
    model_text: str
    spacing: list[float]
    given: dict[str, float]  # what the first call gave to parameters that events set
    state: np.ndarray  # counts and values in each box
    is_going: np.ndarray
    parameter_values: np.ndarray  # of those that events set
    parameter_is_set: np.ndarray  # if not, it still follows its formula
    # What a run keeps if it has ended.
    t_stop: np.ndarray
    finals: np.ndarray  # the totals of species, and the averages of fields
    stochastic_share: np.ndarray
    failures: dict[int, str]
    earlier_parameters: dict[str, float] | None = None  # all that the last call gave, until the start is `rewound`

    def __repr__(self) -> str:
        return f"<start of {self.runs} run{'s' * (self.runs > 1)} at t = {self.time:g}>"

    @property
    def runs(self) -> int:
        return len(self.is_going)

    def source_of(self, run_number: int) -> int:
        return run_number if self.runs > 1 else 0

    def stream_seed(self, seed: int) -> int:
        """Each leg of a run begins at a later time, so no two share their random numbers, whatever their seeds."""
        time_bits = int(np.float64(self.time).view(np.uint64))
        return int(np.random.SeedSequence(seed, spawn_key=(time_bits,)).generate_state(1, np.uint64)[0])

    def parameters_of(self, run_number: int, names: tuple[str, ...]) -> dict[str, float]:
        source = self.source_of(run_number)
        carried = zip(names, self.parameter_values[source].tolist(), self.parameter_is_set[source], strict=True)
        return {name: value for name, value, is_set in carried if is_set}

    def check_fit(self, lattice: Lattice, runs: int) -> None:
        if 1 < self.runs < runs:
            raise SettingsError(
                f"the result to continue has {self.runs} runs, so runs cannot be {runs}. "
                "Only a result of one run can be the start of more."
            )
        shape, spacing = self.state.shape[2:], lattice.definition.spacing
        if shape != lattice.shape or not np.allclose(self.spacing, spacing, SAME_IN_COPY, 0):
            before, now = _lattice_in_words(shape, self.spacing), _lattice_in_words(lattice.shape, list(spacing))
            raise SettingsError(f"the result to continue has another lattice: {before}, and not {now}")

    def check_state(self, lattice: Lattice) -> None:
        for index, (name, home) in enumerate(zip(lattice.about.variables, lattice.homes, strict=True)):
            is_field, values = name in lattice.about.fields, self.state[:, index]
            what = f"the {'value' if is_field else 'count'} of {name} in the result to continue"
            for extreme in (values.min(axis=0), values.max(axis=0)):
                check_amounts(what, extreme, home, least=-np.inf if is_field else 0.0)
            if (strays := values.any(axis=0) & ~home).any():
                raise SettingsError(
                    f"the result to continue has {name} in {box_name(np.argwhere(strays)[0])}, which is now outside "
                    "its region or the domain. Leave the parameters that shape those as they were."
                )

    def keep_ended(self, block: Block, lattice: Lattice) -> None:
        """Give the runs of a block that had ended before the start their old ends."""
        counted = len(lattice.about.species)
        boxes = [1] * counted + [np.count_nonzero(home) for home in lattice.homes[counted:]]
        for place in range(len(block.t_stop)):
            source = self.source_of(block.first + place)
            if not self.is_going[source]:
                block.t_stop[place], block.final_totals[place] = self.t_stop[source], self.finals[source] * boxes
                block.stochastic_share[place] = self.stochastic_share[source]
                block.parameter_is_set[place] = self.parameter_is_set[source]
                if source in self.failures:
                    block.failures[block.first + place] = self.failures[source]


def _lattice_in_words(shape: tuple[int, ...], spacing: list[float]) -> str:
    return f"{' x '.join(map(str, shape))} boxes of width {' x '.join(f'{width:g}' for width in spacing)}"
