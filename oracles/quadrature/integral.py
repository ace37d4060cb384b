"""The integral of a user's function, with a bound on its error."""

import math
import numbers
from typing import Any

import numpy as np
from scipy.integrate import quad

from oracles.arrays import Floats
from oracles.quadrature.bounded import LARGEST_ERROR, Bounded, QuadratureError
from oracles.quadrature.functions import Integrand, as_integrand, elementwise, probes_between, quietly
from oracles.quadrature.mesh import Mesh, build_mesh
from oracles.quadrature.search import ulp
from oracles.quadrature.survey import NOWHERE, require_defined, survey


@quietly()
def integrate(f: Any, low: float, high: float, *, log: bool = False, points: Any = ()) -> Bounded:
    """The integral of ``f`` from ``low`` to ``high``, either of which may be infinite.

    With ``log=True``, ``f`` gives the log of the integrand; the result is still the integral itself.
    ``points`` hint at where the mass is. Raises QuadratureError, a ValueError, with the reason if
    the integral diverges or cannot be vouched for.
    """
    low, high = valid_range((low, high), "(low, high)")
    hints = valid_points(points, low, high)
    mesh = mesh_of(user_integrand(f, "f", low, high, log=log), low, high, hints)
    mesh.require_accuracy()
    return integral_over(mesh)


def user_integrand(f: Any, name: str, low: float, high: float, *, log: Any) -> Integrand:
    if not isinstance(log, bool):
        raise TypeError(f"log must be True or False; got {log!r}")
    return as_integrand(elementwise(f, name, probes_between(low, high)), log=log)


def mesh_of(f: Integrand, low: float, high: float, hints: Floats = NOWHERE, seen: Floats = NOWHERE) -> Mesh:
    found = survey(f, low, high, hints, seen)
    require_defined(f, found, low, high)
    return build_mesh(f, low, high, found)


def integral_over(mesh: Mesh) -> Bounded:
    """Integrate the heaviest panels with ``quad``, and the rest by their polynomials.

    ``quad`` tries other points than the panels did, so any gap between the two goes into the bound.
    """
    panels, masses, gaps = mesh.panels, mesh.weights * mesh.panels.mean, 0.0
    # quad cannot know that its nodes are rounded, so it is kept from panels with few doubles in them.
    roomy = panels.right - panels.left > 1e12 * ulp(np.maximum(np.abs(panels.left), np.abs(panels.right)))
    sizes = mesh.weights * panels.size * roomy
    for row in np.argsort(-sizes)[: 2 ** (mesh.f.digits + 1)]:
        if sizes[row] > 1e-9 * mesh.size:
            mean = _mean_by_quad(mesh.f, panels.left[row], panels.right[row], panels.top[row])
            gaps += abs(mean * mesh.weights[row] - masses[row])
            masses[row] = mean * mesh.weights[row]
    if not gaps <= LARGEST_ERROR * mesh.size:
        raise QuadratureError(f"{mesh.f.name} is too erratic to integrate: two rules gave different answers")
    log_size = mesh.unit + math.log(mesh.size)
    if log_size > 709 or log_size < -730:
        raise QuadratureError(
            f"the integral of {mesh.f.name} is about exp({log_size:.10g}) in size, which no double holds; "
            "divide it by a constant"
        )
    total, error, size = math.fsum([*masses, *mesh.end_masses]), mesh.error + gaps, math.exp(log_size)
    return Bounded(total / mesh.size * size, float(error / mesh.size * size) + 1e-323)


def _mean_by_quad(f: Integrand, left: float, right: float, top: float) -> float:
    def scaled(step: float) -> float:
        signs, logs = f(np.array([left + (right - left) * step]))
        return float(signs[0] * np.exp(logs[0] - top)) if np.isfinite(logs[0]) else 0.0

    return float(quad(scaled, 0.0, 1.0, epsabs=1e-13, epsrel=1e-12, limit=3)[0])


def valid_range(ends: Any, argument: str) -> tuple[float, float]:
    rule = (
        f"{argument} must be two numbers, the lower one first, either of which may be infinite; got {ends!r}"
    )
    try:
        low, high = ends
    except (TypeError, ValueError):
        raise TypeError(rule) from None
    if not isinstance(low, numbers.Real) or not isinstance(high, numbers.Real):
        raise TypeError(rule)
    if not float(low) < float(high):
        raise ValueError(rule)
    return float(low), float(high)


def valid_points(points: Any, low: float, high: float) -> Floats:
    rule = f"points must be finite numbers from {low:g} to {high:g}; got {points!r}"
    try:
        hints = np.ravel(
            np.asarray(points if np.ndim(points) or np.isscalar(points) else list(points), float)
        )
    except (TypeError, ValueError):
        raise TypeError(rule) from None
    if not np.all(np.isfinite(hints) & (hints >= low) & (hints <= high)):
        raise ValueError(rule)
    return np.unique(hints)
