"""Pictures of results. Matplotlib and xarray are imported only when one is drawn."""

from hybridrd_spec.plots.picture import plot

__all__ = ["plot"]
