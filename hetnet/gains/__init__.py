"""Networks from files of gains, and back. README.md, beside this file, describes the format.

bytes -> rows (text, workbook) -> Table (table) -> Network (arrange), or bytes -> Network (arrays)
"""

from .reading import GainsFileWarning, read_network
from .writing import write_network

__all__ = ["GainsFileWarning", "read_network", "write_network"]
