"""Actuated shapes of liquid crystal polymer network sheets."""
