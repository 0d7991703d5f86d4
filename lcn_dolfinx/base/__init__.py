"""What every package uses: types, errors, units, safe writing, MPI and the compiler."""
