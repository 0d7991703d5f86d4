"""What every package uses: array types, errors, limits and safe writing."""
