from .public import plot_comparison as plot_comparison
from .public import plot_event as plot_event
from .public import plot_map as plot_map
from .public import plot_scaling as plot_scaling
