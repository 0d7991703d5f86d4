"""``python -m lcn_dolfinx`` is the ``lcn`` command."""

from lcn_dolfinx.cli import main

main()
