"""What the user draws: regions, directors, creases and cuts. No DOLFINx here."""
