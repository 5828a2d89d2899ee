"""A visit in, its page out: one state for each visit, and one small viewer for each screen."""

from .frame.page import build_page
from .frame.warming import load_screens, prepare_sample, warm_up

__all__ = ["build_page", "load_screens", "prepare_sample", "warm_up"]
