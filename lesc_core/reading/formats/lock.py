"""The one lock around netCDF4 and HDF5, which are not thread-safe."""

import threading

NETCDF_LOCK = threading.RLock()
