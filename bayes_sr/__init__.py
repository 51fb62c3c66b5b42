"""Bayesian state-space stock-recruitment models and escapement goals for salmon.

The public interface is the names in ``__all__``, which ``__init__.pyi`` lists, and their documented
attributes. Each loads on first use, so that importing the package costs nothing.
"""

import lazy_loader as _lazy_loader

from bayes_sr.core.installed import watch_package as _watch_package

__version__ = "0.5.0"

_watch_package()

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
