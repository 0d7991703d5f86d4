"""Studies made of many solves: sweeps, presses, motion, fits and inverse design."""
