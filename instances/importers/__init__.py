"""From other programs' network models to instances.

`opendss` and `bdgd` only read their files into the graph of `network.py`. `zones.py` cuts that
graph at its devices, `assembly.py` makes sections, ties and equipment, and `finishing.py` sets
the limits.
"""

from .bdgd import import_bdgd
from .opendss import import_opendss

__all__ = ["import_bdgd", "import_opendss"]
