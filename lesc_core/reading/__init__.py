"""Files as people have them, turned into one canonical (time, y, x) DataArray."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
