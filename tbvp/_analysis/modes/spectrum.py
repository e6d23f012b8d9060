"""The eigenvalues nearest to a point, on one mesh, from the core's factors at a shift beside it."""

import numpy as np

from tbvp._analysis.linearisation import Breakdown, Floats, Linearisation
from tbvp._analysis.modes import arnoldi
from tbvp._analysis.modes.arnoldi import Array
from tbvp._analysis.modes.mode_set import ModeSet
from tbvp._analysis.modes.pencil import Pencil
from tbvp._results import messages

# This many eigenvalues show their spacing, whatever the count.
_FEWEST = 3
# Far eigenvalues whose sketch lies within the first angle are approached, by this share of the way
# at a time. Once found, they must lie on one ray to within the second.
_SKETCHED_RAY, _APPROACH, _MAX_APPROACHES, _RAY = 0.2, 0.8, 30, 1e-4
# The default `atol` is at least this share of a component's peak, or else this share of tol.
_LEAST_ATOL, _ZERO_SHARE = 1e-11, 1e-3
# A component this small beside the others, each in its own units, is rounding.
_NOISE = 1e-12
# The problem is evaluated at these offsets from the shift, in units of the spectrum's radius. With
# degree 1 a far one loses nothing to cancellation.
_FAR_OFFSETS, _OFFSETS = (0, 2.0**60), (0, 1, -1, 2, -2)
# With a higher degree, the radius that was assumed may be wrong by this factor.
_RADIUS_SLACK = 30
# An eigenvalue this many times further from the shift than the nearest may be rounding.
_TRUSTED = 1e6
# The shift keeps at least this share of the eigenvalues' likely spacing away from them.
_CLEARANCE = 1e-2
# From an eigenvalue whose scale is unknown, it moves off by this, and then by this factor more.
_FIRST_MOVE, _MOVE, _MAX_MOVES = 1e-30, 1e4, 16
# An eigenvalue this close to the edge of those wanted may belong to a cluster with one of them.
_EDGE = 1e-4


class _ShiftInvert:
    """Has the eigenvalues radius / (eigenvalue - shift). It acts on y times each of its powers.

    With the factors of L(shift), Newton's step at y for L(value) is -inverse(L(shift)) L(value) y,
    and a few such steps give the coefficients of the polynomial.
    """

    def __init__(self, spectrum: "Spectrum", nodes: Floats) -> None:
        pencil, self.degree = spectrum.pencil, spectrum.degree
        self.frame = pencil.frame(
            spectrum.shift, pencil.zero(nodes, spectrum.stages), spectrum.units
        )
        self._linear = linear = Linearisation(self.frame.posed)
        pencil.work["factorizations"] += 1
        self._type = complex if pencil.is_complex else float
        self._scale = linear.displacement(np.ones(linear.base.y.size))[1]
        offsets = np.array(_FAR_OFFSETS if self.degree == 1 else _OFFSETS[: self.degree + 1], float)
        self._weights = np.linalg.inv(np.vander(offsets, increasing=True))[1:].T
        values = (spectrum.shift + spectrum.radius * offsets[1:]).tolist()
        self._problems = [self.frame.problem(pencil.args_at(value)) for value in values]
        # At the shift itself the step undoes y, but for the points inside joints.
        self._undone = np.rint(linear.step(linear.base._replace(y=self._scale)))
        self._generator = np.random.default_rng(0)

    def draw(self) -> Array:
        return self._generator.standard_normal(self.degree * self._undone.size).view(self._type)

    def __call__(self, vector: Array) -> Array:
        powers = np.ascontiguousarray(vector).view(float).reshape(self.degree, -1)
        own, *others = self._weights @ powers
        image, base = self._undone * own, self._linear.base
        for problem, y in zip(self._problems, others, strict=True):
            at = base._replace(y=y.reshape(self._scale.shape) * self._scale)
            image += self._linear.step(at, problem)
        return np.concatenate([image, *powers[:-1]]).view(self._type)

    def units(self, n: int, mode: Array) -> Floats:
        """Return the sizes of a mode's components; for one that it lacks, that in a mixture."""
        scale = self._scale[:, :: 1 + (self._type is complex)]
        own, mixed = (
            (abs(vector[: scale.size]).reshape(scale.shape) * scale).mean(axis=0)[:n]
            for vector in (mode, self(self(self.draw())))
        )
        own, mixed = own / own.max(), np.where(mixed, mixed / mixed.max(), 1)
        return np.asarray(np.where(own > np.sqrt(_NOISE) * mixed, own, mixed))

    def modes(self, values: Array, vectors: Array) -> ModeSet:
        data, no_p = self._linear.data, np.empty(0)

        def gathered(vector: Array) -> Array:
            y = np.ascontiguousarray(vector).view(float)[: self._scale.size]
            y = y.reshape(self._scale.shape) * self._scale
            return self.frame.gather(data._replace(y=y), no_p).y.view(self._type)

        if self._type is complex:
            y = [gathered(vector) for vector in vectors.T]
        else:
            y = [gathered(vector.real) + 1j * gathered(vector.imag) for vector in vectors.T]
        return ModeSet(self.frame.gather(data, no_p), values, np.array(y))


class Spectrum:
    """Keeps, from one mesh to the next, the shift's offset and the scales of eigenvalues and y."""

    def __init__(self, pencil: Pencil, degree: int, stages: int, near: complex, count: int) -> None:
        self.pencil, self.degree, self.stages = pencil, degree, stages
        self.near, self.count = near, count
        # The centre has the same nearest eigenvalues as `near`, and the shift is beside it.
        self._centre, self._offset, self.radius = near, 0.0, max(abs(near), 1.0)
        self.units, self.settings = np.ones(pencil.n), pencil.call.settings
        # How far from `near` the first eigenvalue that is not wanted lies, roughly.
        self.next_distance = np.inf
        # Lowered if the problem turns out to have few eigenvalues.
        self._sought = max(count, _FEWEST)
        self._may_approach = True

    @property
    def shift(self) -> complex:
        """Where the last factors were made, which is clear of any eigenvalue."""
        return self._centre - self._offset

    def on(self, nodes: Floats) -> ModeSet:
        """Return the wanted modes, nearest first, and any others that were found."""
        self.pencil.work["meshes"] += 1
        self._centre = self.near
        if self._offset > self.radius / 2:  # It was chosen for a far wider spectrum.
            self._offset = 0.0
        operator, found = self._place_shift(nodes)
        inverses, vectors, beyond = arnoldi.complete(operator, operator.draw, found, self._needed)
        kept = _TRUSTED * abs(inverses) > abs(inverses[0])
        values = self.shift + self.radius / np.append(inverses[kept], beyond).astype(complex)
        if self._centre != self.near:
            offsets = values[:-1] - self.near
            if abs(np.angle(offsets / offsets[0])).max() > _RAY:
                self._may_approach, self._offset = False, 0.0
                try:
                    return self.on(nodes)
                finally:
                    self._may_approach = True
        distances = np.sort(np.nan_to_num(abs(values - self.near), nan=np.inf))
        self.next_distance = distances[min(self.count, values.size - 1)]
        self.radius = float(abs(values[:-1] - self.shift).max())
        self.units = operator.units(self.pencil.n, vectors[:, kept][:, -1])
        modes = self._without_noise(operator.modes(values[:-1], vectors[:, kept]))
        modes = modes.tidied(self.near, self.pencil.call.settings.tol, self.pencil.is_complex)
        if not self.pencil.has_atol:
            # The norm is of our choosing, and in some units makes the modes enormous.
            tol, peaks = self.settings.tol, abs(modes.y[: self.count]).max(axis=(0, 1))
            atol = np.maximum(min(_LEAST_ATOL, tol * _ZERO_SHARE) * peaks, tol)
            self.settings = self.settings._replace(atol=atol)
        if self.pencil.call.verbose == 2:
            print(f"Eigenvalues on {nodes.size} nodes:", np.real_if_close(modes.values))
        return modes

    def _without_noise(self, modes: ModeSet) -> ModeSet:
        """Clear the components that are only rounding, such as the slope of a constant mode."""
        sizes = abs(modes.y / self.units).max(axis=1)
        least = min(_NOISE, self.pencil.call.settings.tol) * sizes.max(axis=1, keepdims=True)
        return modes._replace(y=modes.y * (sizes > least)[:, None])

    def _needed(self, inverses: Array) -> float:
        """Return the modulus below which an eigenvalue is further away than all that are wanted."""
        least = abs(inverses[0]) / _TRUSTED
        distances = abs(self.radius / inverses[abs(inverses) > least] - self._offset)
        if distances.size < self.count:
            return float(least)
        reach = np.sort(distances)[self.count - 1] + self._offset
        return float(max(self.radius / (reach * (1 + _EDGE)), least))

    def _approach(self, nodes: Floats) -> _ShiftInvert:
        """From far away, eigenvalues look alike. If they lie along a ray, go down it."""
        for _ in range(_MAX_APPROACHES):
            if self.degree == 1:
                self.radius = max(self.radius, abs(self.shift))
            operator = _ShiftInvert(self, nodes)
            if not self._may_approach:
                break
            inverses = arnoldi.sketch(operator, operator.draw())
            close = inverses[abs(inverses) > abs(inverses[0]) / 2]
            if close.size < _FEWEST or abs(np.angle(close / close[0])).max() > _SKETCHED_RAY:
                break
            way = _APPROACH * self.radius / close[0]
            self._centre += way if self.pencil.is_complex else way.real
        return operator

    def _place_shift(self, nodes: Floats) -> tuple[_ShiftInvert, tuple[Array, Array]]:
        """Move the shift off any eigenvalue, beside which rounding would drown the others."""
        best = (0, self._offset, self.radius)
        for move in range(_MAX_MOVES):
            try:
                operator = self._approach(nodes)
                found = arnoldi.largest(operator, operator.draw(), self._sought)
            except Breakdown as breakdown:
                if breakdown.status == messages.NOT_FINITE and move:
                    raise
                # Beyond degree 1 a double root is common, which needs far more room.
                least = _FIRST_MOVE if self.degree == 1 else self.radius / _TRUSTED
                self._offset = _MOVE * max(self._offset, abs(self.near) / _TRUSTED**2, least)
                continue
            distances = self.radius / abs(found[0])
            trusted = distances[distances < _TRUSTED * distances[0]]
            if not trusted.size:
                break
            best = max(best, (trusted.size, self._offset, trusted[-1]), key=lambda each: each[0])
            spacing = trusted[-1] / trusted.size**2
            slack = max(trusted[-1] / self.radius, self.radius / trusted[-1])
            if distances[0] < _CLEARANCE * spacing:
                self._offset = np.sqrt(_CLEARANCE) * spacing * (1 + np.sqrt(move))
            elif trusted.size < distances.size:
                self._offset = _MOVE * max(distances[0], self._offset)
            elif self.degree == 1 or slack < _RADIUS_SLACK:
                return operator, found
            else:
                self.radius = float(trusted[-1])
        if not 0 < best[0] < self._sought:
            raise Breakdown(messages.SINGULAR)
        self._sought, self._offset, self.radius = best
        return self._place_shift(nodes)
