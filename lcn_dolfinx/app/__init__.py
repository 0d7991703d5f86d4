"""The ``lcn`` command and the designer."""
