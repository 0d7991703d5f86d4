"""The energy at one height in a bent sheet, in plain arithmetic that NumPy and UFL both can run.

A symmetric tensor is its three entries 00, 01 and 11. The strain of a section is the first
fundamental form I of its surface of reference, and then K = II/√det I.
"""

from collections.abc import Callable
from typing import Any


def stretching(p: Any, pq: Any, shear: Any, s: Any) -> Any:
    """W_str = p + q + 1/(pq) - 3 + shear²/((s + 1) p).

    In the natural state's frame (m, m⊥), p and `shear` are the metric's entries 00 and 01, and pq
    is its determinant. The 3 is cancelled by hand, so that small strains keep their digits.
    """
    a, b = p - 1, pq / p - 1
    return ((a + b) * (pq - 1) - a * b) / pq + shear**2 / ((s + 1) * p)


def yielding(pq: Any, poisson: Any, sqrt: Callable[[Any], Any]) -> Any:
    """What a compressible material saves of W_str. What is left is never negative."""
    area = sqrt(pq)
    change = (pq - 1) / (area + 1)
    return 2 * (1 - 2 * poisson) / (3 * (1 - poisson)) * change**2 * (2 * area + 1) / pq


def level_density(strain: Any, level: Any, sqrt: Callable[[Any], Any], yields: bool = True) -> Any:
    """The weighted W_str at one height. Unless it `yields`, its Poisson ratio is taken as ½."""
    (weight, _, s, poisson, *_), (p, pq, shear) = level, level_metric(strain, level, sqrt)
    return weight * (stretching(p, pq, shear, s) - (yielding(pq, poisson, sqrt) if yields else 0))


def level_metric(strain: Any, level: Any, sqrt: Callable[[Any], Any]) -> tuple[Any, Any, Any]:
    """The p, pq and shear of `stretching` at one height, if normals stay straight.

    Args:
        strain: I and K.
        level: Its weight; the volume per flat area between it and the surface of reference; s;
            Poisson's ratio; and the two flat vectors that its natural state takes to m and m⊥.
        sqrt: NumPy's or UFL's.
    """
    (I0, I1, I2, K0, K1, K2), (_, volume, _, _, a0, a1, b0, b1) = strain, level
    det = I0 * I2 - I1 * I1
    mean, gauss = (I2 * K0 - 2 * I1 * K1 + I0 * K2) / (2 * det), (K0 * K2 - K1 * K1) / det
    # The height w/√det I keeps that volume if w - mean w² + gauss w³/3 = volume. With the cubic
    # term taken from the series of w, this is exact for a cylinder and else of fourth order.
    rest = volume * (1 - gauss * volume**2 * (1 + 3 * mean * volume) / 3)
    w = 2 * rest / (1 + sqrt(1 - 4 * mean * rest))
    # I - 2 z II + z² II I⁻¹ II, by the theorem of Cayley and Hamilton.
    keeps, bends = 1 - gauss * w * w, 2 * w * (1 - mean * w)
    C0, C1, C2 = keeps * I0 - bends * K0, keeps * I1 - bends * K1, keeps * I2 - bends * K2
    x, y = C0 * a0 + C1 * a1, C1 * a0 + C2 * a1
    p, shear = x * a0 + y * a1, x * b0 + y * b1
    pq = (C0 * C2 - C1 * C1) * (a0 * b1 - a1 * b0) ** 2
    return p, pq, shear


def tightness(strain: Any, lowest: Any, highest: Any) -> Any:
    """A number that is about 1 where a level between these volumes reaches a centre of curvature.

    It takes arrays.
    """
    I0, I1, I2, K0, K1, K2 = strain
    det = I0 * I2 - I1 * I1
    mean, gauss = (I2 * K0 - 2 * I1 * K1 + I0 * K2) / (2 * det), (K0 * K2 - K1 * K1) / det
    spread, most = abs(mean**2 - gauss) ** 0.5, 0 * det
    for volume in (lowest, highest):
        a, b = mean * volume + spread * abs(volume), mean * volume - spread * abs(volume)
        # Bounds on the root and on the height in `level_metric`, from a sphere to a saddle.
        most = most.clip(min=2 * a + 1.8 * b).clip(min=1.7 * a).clip(min=-b)
    return most
