"""``python -m lcn_dolfinx`` is the ``lcn`` command."""

from lcn_dolfinx.app.commands import main

main()
