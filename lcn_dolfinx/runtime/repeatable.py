"""Makes a solve give the same digits wherever and whenever it runs."""

from lcn_dolfinx.runtime.fenicsx import PETSc


def fix_order_of_sums() -> None:
    """PETSc sums vectors in another order if they happen to lie evenly spaced in memory.

    A search magnifies that rounding into another design.
    """
    options = PETSc.Options()
    for name in ("vec_mdot_use_gemv", "vec_maxpy_use_gemv"):
        if not options.hasName(name):
            options[name] = False
