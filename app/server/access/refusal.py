"""The error that the login page shows."""

from lesc_core.errors import LescError


class LoginRefused(LescError):
    def __init__(self, message: str, status: int = 401) -> None:
        super().__init__(message)
        self.status = status
