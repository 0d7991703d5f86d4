"""From a case to its result: the stepper, steps in time, and result folders."""
