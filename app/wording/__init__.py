"""A result in, plain text out: `titles`, short `labels` and whole `sentences`."""

from functools import partial

from lesc_core._moved import old_attribute

__getattr__ = partial(old_attribute, __name__)
