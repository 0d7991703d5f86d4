"""Energy per unit of flat area."""

from lcn_dolfinx.base.fenicsx import Expr, ufl
from lcn_dolfinx.mesh.sheet import Sheet
from lcn_dolfinx.theory import section_energy
from lcn_dolfinx.theory.stretching import stretch_formula


def natural_map(sheet: Sheet) -> Expr:
    """G, with target metric g = GᵀG: it stretches m by λ onto e₁, and m⊥ by 1/√λ onto e₂."""
    m, lam = sheet.director, stretch_formula(sheet.s, sheet.s0)
    G = ufl.as_matrix([[lam * m[0], lam * m[1]], [-m[1] / ufl.sqrt(lam), m[0] / ufl.sqrt(lam)]])
    return G if sheet.prestrain is None else G * sheet.prestrain


def target_metric(sheet: Sheet) -> Expr:
    G = natural_map(sheet)
    return G.T * G


def stretching(F: Expr, sheet: Sheet) -> Expr:
    """W_str = λ [1/J + (tr I + s₀ C_m + s J/C_m)/(s + 1)] - 3, with I = FᵀF and J = det I.

    It is evaluated in the columns f₁, f₂ of F G⁻¹.
    """
    elastic = F * ufl.inv(natural_map(sheet))
    f1, f2 = elastic[:, 0], elastic[:, 1]
    normal = ufl.cross(f1, f2)
    return _stretching(ufl.dot(f1, f1), ufl.dot(normal, normal), ufl.dot(f1, f2), sheet)


def stretching_of_metric(I: Expr, sheet: Sheet) -> Expr:
    """W_str as a function of I = FᵀF."""
    inverse = ufl.inv(natural_map(sheet))
    C = inverse.T * I * inverse
    shear = (C[0, 1] + C[1, 0]) / 2
    return _stretching(C[0, 0], C[0, 0] * C[1, 1] - shear**2, shear, sheet)


def _stretching(p: Expr, pq: Expr, shear: Expr, sheet: Sheet) -> Expr:
    density = section_energy.stretching(p, pq, shear, sheet.s)
    return (
        density
        if sheet.poisson is None
        else density - section_energy.yielding(pq, sheet.poisson, ufl.sqrt)
    )


def bending_conjugate(T: Expr, sheet: Sheet) -> Expr:
    """The largest T:S - W_bend(S) over all S, with both tensors in the frame (m, m⊥).

    W_bend = (4/λ) [(tr S)² - det S - s/(s + 1) S₁₂²] is quadratic, so this is its inverse form.
    """
    normal = (T[0, 0] ** 2 + T[1, 1] ** 2 - T[0, 0] * T[1, 1]) / 3
    if sheet.poisson is not None:
        normal += (1 / 6 - sheet.poisson / (2 + 2 * sheet.poisson)) * ufl.tr(T) ** 2
    return stretch_formula(sheet.s, sheet.s0) / 4 * (normal + (sheet.s + 1) * T[0, 1] ** 2)


def metric_defect(F: Expr, sheet: Sheet) -> Expr:
    """The Frobenius norm of I - g."""
    excess = F.T * F - target_metric(sheet)
    return ufl.sqrt(ufl.inner(excess, excess))


def stress(F: Expr, sheet: Sheet) -> Expr:
    """The 3×2 derivative of W_str by F."""
    F = ufl.variable(F)
    return ufl.diff(stretching(F, sheet), F)
