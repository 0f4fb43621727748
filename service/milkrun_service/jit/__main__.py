"""Compiles the unit that the argument names into the cache."""

import gc
import sys

from milkrun_service.jit.cache import load

gc.disable()  # A fifth of the time to compile otherwise goes on collecting.
load(sys.argv[1])
