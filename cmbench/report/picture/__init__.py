"""A picture of one set: its deepest hole, its sorted cosines, and the interval over time."""

from cmbench.report.picture.figure import check_plot_path, plot, save_plot

__all__ = ["check_plot_path", "plot", "save_plot"]
