"""A testbed for online continuous DR-submodular maximization."""

import lazy_loader as _lazy_loader

from drbandit.envs import register_envs as _register_envs

__version__ = "0.2.0"

# __init__.pyi lists the public names. Each loads on first use, so that `import drbandit` stays quick.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_register_envs()
