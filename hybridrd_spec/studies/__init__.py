"""Many runs at a time: ensembles and sweeps on disk, on this machine or a cluster, and the choice of a threshold.

Runs are cut into blocks and gathered by the engine, which also lays out the result file, so a study and `simulate`
cannot disagree.
"""

from hybridrd_spec.studies.comparison import compare
from hybridrd_spec.studies.study import run_study, sweep

__all__ = ["compare", "run_study", "sweep"]
