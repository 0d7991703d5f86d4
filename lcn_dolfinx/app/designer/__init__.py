"""The page of ``lcn design``, its local server, and the solver that stays warm behind it."""
