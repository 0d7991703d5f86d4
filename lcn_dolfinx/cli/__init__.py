"""The ``lcn`` command."""

from lcn_dolfinx.cli.commands import app, main

__all__ = ["app", "main"]
