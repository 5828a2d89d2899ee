"""Results in; the command line, the dashboard, plots and exports out. It holds no statistics.

Public are `cli.main` and the `__all__` of `exports` and `plots`. All other modules are internal.
"""

import lesc_core._moved  # noqa: F401
