from .download import fetch as fetch
from .options import Connection as Connection
from .options import Request as Request
from .plan import Plan as Plan
from .sources import SOURCES as SOURCES
