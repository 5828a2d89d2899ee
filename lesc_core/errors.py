"""Errors caused by input. Each message is one sentence with the cause and a remedy."""


class LescError(Exception):
    """Base of every error that a user can put right."""


class OptionError(LescError, ValueError):
    """An argument, flag or link parameter has an unusable value."""


class ClusterError(OptionError):
    """The Dask cluster given as `scheduler` cannot do the work."""


class ReadError(LescError):
    """A file cannot be read as a gridded field."""


class AmbiguousInputError(ReadError):
    """The input has several readings; `option` names the setting that picks one of `choices`."""

    def __init__(self, message: str, option: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class FetchError(LescError):
    """Data cannot be downloaded, or stored."""


class LimitError(LescError):
    """A request is larger than a stated, adjustable limit."""


class DataError(LescError, ValueError):
    """The field was read but cannot be analysed."""


class SiteError(LescError, ValueError):
    """The reference site is not a cell of the domain."""


class Cancelled(LescError):
    """Raised by a progress callback to stop the work that calls it."""
