"""A case's energy on its mesh: the sheet, its rig, its contacts and its stimulus."""
