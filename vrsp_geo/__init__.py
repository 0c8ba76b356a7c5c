"""Routing of emergency vehicles when travel times are uncertain.

Every street has a mean and a variance of travel time, and a `Router` finds the route of least mean
whose variance stays within a limit. The public names are listed in ``__init__.pyi``.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
