"""A visit in, its page out: one state for each visit, and one small viewer for each screen."""

from .frame.page import build_page, warm_up

__all__ = ["build_page", "warm_up"]
