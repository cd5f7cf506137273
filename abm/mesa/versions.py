"""What the installed Mesa has. The declared versions are 3.3 and 3.5, and the alpha of Mesa 4 is tried as well."""

import mesa

from abm.errors import InputError

if mesa.__version__.startswith("3.4."):  # Its releases differ from one another in how they count agents and steps.
    raise InputError(f'Mesa {mesa.__version__} is not supported. Install 3.5 or 3.3: pip install "mesa>=3.3,!=3.4.*"')

# These came with 3.5.
HAS_EVENTS = hasattr(mesa.Model, "schedule_event")
HAS_SIGNALS = hasattr(mesa.Model, "observe")
HAS_TIME = hasattr(mesa.Model, "time")
ROWS_KNOW_THEIR_STEP = hasattr(mesa.DataCollector(), "_collection_steps")  # `batch_run` then looks rows up by it.
REPORTS_NONE_FOR_MISSING = not HAS_EVENTS  # Since then a reporter that names no attribute of an agent raises.

# These go with Mesa 4.
HAS_BATCH_RUN = hasattr(mesa, "batch_run")
HAS_LAYER_CLASS = hasattr(mesa.discrete_space, "PropertyLayer")
HAS_RESETS = hasattr(mesa.Model, "reset_rng")
HAS_STEPS = mesa.__version__.startswith("3.")

CLOCKS = frozenset(name for name, is_there in {"steps": HAS_STEPS, "time": HAS_TIME}.items() if is_there)
"""The attributes in which Mesa counts the calls of a model's `step`."""
