"""The readers and writers of `batchline_files`, under the name that the manual gives them."""

from batchline_files import *  # noqa: F403
from batchline_files import __all__ as __all__
