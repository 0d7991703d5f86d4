"""The machine: MPI, the DOLFINx version, the compiler and signals."""
