"""The REML criterion and its gradient, from the cross-products alone (Bates, Mächler, Bolker and Walker 2015).

A term's effects have the covariance σ²G, with G = ΛΛ'. Let A be a block's cross-products and B those with all later
columns. Eliminating it adds log|I + Λ'AΛ| to the criterion, and takes B'WB from the later cross-products, where
W = Λ(I + Λ'AΛ)⁻¹Λ'. What is left at the end is [X y]'V⁻¹[X y], for V = I + ZGZ'.

The gradient comes from going through the same stages backwards, carrying the derivative of the criterion with respect
to each stored cross-product. That derivative also holds the predicted effects and their variances.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, floats
from .random_layout import Layout, Stage
from .random_terms import RandomTerm

# With less than this share of the response's sum of squares left over, nothing but rounding is.
_LEAST_RESIDUAL = 1e-13


@dataclass(frozen=True)
class Evaluation:
    """The criterion at one Λ for each term, and one residual `variance`."""

    factors: Sequence[Floats]
    variance: float
    value: float
    # The derivative with respect to each term's G.
    slopes: Sequence[Floats]
    penalised_ss: float
    coefficients: Floats
    covariance: Floats


@dataclass(frozen=True)
class _Eliminated:
    own: Floats  # A
    beside: Floats  # B
    weights: Floats  # W


class Criterion:
    """`design` holds the fixed columns and, last, the response. All are orthonormal."""

    def __init__(self, terms: Sequence[RandomTerm], design: Floats) -> None:
        self.terms, self.layout = terms, Layout(terms, design.shape[1])
        self.df: int = len(design) - design.shape[1] + 1
        self._products = self.layout.cross_products(design)
        self._updated = [self.layout.updated_by(stage) for stage in self.layout.stages]
        self._by_term = sorted(self.layout.stages, key=lambda stage: stage.blocks.term)

    def at(self, factors: Sequence[Floats], variance: float | None = None) -> Evaluation | None:
        """Without `variance`, the best one for these factors is taken. None where rounding leaves no answer."""
        try:
            eliminated, log_determinant, inverse = self._forward(factors)
        except np.linalg.LinAlgError:
            return None
        penalised_ss = float(inverse[-1, -1]) ** -2
        if not penalised_ss > _LEAST_RESIDUAL:
            return None
        variance = variance or penalised_ss / self.df
        value = log_determinant + penalised_ss / variance + self.df * math.log(2 * math.pi * variance)
        unscaled, residual = inverse[:-1].T @ inverse[:-1], inverse[-1] / inverse[-1, -1]
        slopes, _ = self._backward(eliminated, unscaled + np.outer(residual, residual / variance), whole=False)
        return Evaluation(factors, variance, value, slopes, penalised_ss, -residual[:-1], variance * unscaled[:-1, :-1])

    def rounding(self, found: Evaluation) -> float:
        """About how far rounding can move the value. The sum of squares is a difference of numbers near 1."""
        return 1e-15 * (self.df / found.penalised_ss + abs(found.value))

    def effects(self, factors: Sequence[Floats]) -> list[Floats]:
        """For each term, its levels' predicted effects: [levels, width]."""
        eliminated, _, inverse = self._forward(factors)
        residual = inverse[-1] / inverse[-1, -1]
        _, store = self._backward(eliminated, np.outer(residual, residual), whole=True)
        return [
            -stage.panel(store)[:, :, -1].reshape(-1, stage.blocks.width)[stage.blocks.places]
            for stage in self._by_term
        ]

    def errors(self, found: Evaluation) -> list[Floats]:
        """For each term, the covariance of each level's errors of prediction, were the variances known."""
        eliminated, _, inverse = self._forward(found.factors)
        _, store = self._backward(eliminated, inverse[:-1].T @ inverse[:-1], whole=True)
        store *= found.variance
        return [
            _diagonal_blocks(stage.panel(store)[:, :, : stage.blocks.size], stage.blocks.width)[stage.blocks.places]
            for stage in self._by_term
        ]

    def _forward(self, factors: Sequence[Floats]) -> tuple[list[_Eliminated], float, Floats]:
        """Also log|V| + log|X'V⁻¹X|, and the inverse of the Cholesky factor of [X y]'V⁻¹[X y]."""
        store, eliminated, log_determinant = self._products.copy(), [], 0.0
        root = self.layout.root(store)
        for stage, updated in zip(self.layout.stages, self._updated, strict=True):
            factor, size, local = factors[stage.blocks.term], stage.blocks.size, stage.local.shape[1]
            panel = stage.panel(store)
            own, beside = panel[:, :, :size], panel[:, :, size:]
            own = np.where(stage.upper, own, own.mT) if size > 1 else own
            inverse, log_root = _inverse_root(_times(_times(own, factor).mT, factor) + np.eye(size))
            log_determinant += 2 * log_root
            half = _times(inverse, factor.T)
            solved = _product(half, beside)
            tail = solved.reshape(-1, solved.shape[2])[:, local:]
            root[stage.corner] -= tail.T @ tail
            if local:
                update = _product(solved[:, :, :local].mT, solved)
                # Two local columns meet twice, and only one product is stored.
                update[:, :, :local] *= np.triu(np.ones((local, local)))
                np.subtract.at(store, updated.ravel(), update.ravel())
            eliminated.append(_Eliminated(own, beside, _product(half.mT, half)))
        shared = self.layout.shared
        inverse = _inverse_root(root[None, -shared:, -shared:].mT)[0][0]
        return eliminated, log_determinant - 2 * float(np.log(inverse.diagonal()[:-1]).sum()), inverse

    def _backward(self, eliminated: Sequence[_Eliminated], last: Floats, whole: bool) -> tuple[list[Floats], Floats]:
        """The derivatives for each G and for the store, given those for [X y]'V⁻¹[X y].

        With S for those of the later columns, H = BSB' and K = I − AW, a block adds KA − KHK' to the derivative for G.
        The derivatives for A and B are W + WHW and −WBS. The first stage's are needed only if the `whole` is wanted.
        """
        store, slopes = np.zeros(self.layout.size), {}
        root = self.layout.root(store)
        root[-len(last) :, -len(last) :] = last
        for position, stage in reversed(list(enumerate(self.layout.stages))):
            block, size, width = eliminated[position], stage.blocks.size, stage.blocks.width
            carried = _carried(stage, block.beside, root[stage.corner], store[self._updated[position]])
            kept = np.eye(size) - _product(block.own, block.weights)
            by_level = kept.reshape(-1, width, size) @ block.own.reshape(-1, width, size).mT
            by_level -= _diagonal_blocks(_sandwich(kept, carried, block.beside), width)
            slope = by_level.sum(axis=0)
            slopes[stage.blocks.term] = (slope + slope.T) / 2
            if position or whole:
                panel = stage.panel(store)
                panel[:, :, :size] = block.weights + _sandwich(block.weights, carried, block.beside)
                panel[:, :, size:] = -_product(block.weights, carried)
                if stage.blocks.count == 1:
                    root[stage.skipped + size :, stage.skipped : stage.skipped + size] = panel[0, :, size:].T
        return [slopes[term] for term in range(len(self.terms))], store


def _carried(stage: Stage, beside: Floats, of_tail: Floats, of_local: Floats) -> Floats:
    """BS, from the parts of S that the stage's blocks meet."""
    local = stage.local.shape[1]
    through_tail = (beside.reshape(-1, beside.shape[2])[:, local:] @ of_tail).reshape(*beside.shape[:2], -1)
    if not local:
        return through_tail
    carried = _product(beside[:, :, :local], of_local)
    carried[:, :, :local] += beside[:, :, local:] @ of_local[:, :, local:].mT
    carried[:, :, local:] += through_tail
    return carried


def _sandwich(outer: Floats, left: Floats, right: Floats) -> Floats:
    """outer · left · right' · outer', in the cheaper order."""
    if left.shape[1] > left.shape[2]:
        return (outer @ left) @ (outer @ right).mT
    return _product(_product(outer, left @ right.mT), outer.mT)


def _product(left: Floats, right: Floats) -> Floats:
    """Of two stacks of matrices. NumPy is slow to multiply many that have a single column."""
    return left * right if left.shape[2] == 1 else left @ right


def _times(stack: Floats, factor: Floats) -> Floats:
    """Each matrix times the block-diagonal matrix that repeats `factor`."""
    if len(factor) == 1:
        return floats(stack * factor[0, 0])
    return (stack.reshape(-1, len(factor)) @ factor).reshape(stack.shape)


def _diagonal_blocks(stack: Floats, width: int) -> Floats:
    """[blocks, size, size] to [levels, width, width]."""
    slots = stack.shape[1] // width
    if slots == 1:
        return stack
    return floats(np.einsum("bsisj->bsij", stack.reshape(-1, slots, width, slots, width))).reshape(-1, width, width)


def _inverse_root(stack: Floats) -> tuple[Floats, float]:
    """The inverses of the Cholesky factors of lower triangles, and the sum of the logs of the factors' determinants."""
    if stack.shape[1] == 1:
        if not (stack > 0).all():
            raise np.linalg.LinAlgError
        return stack**-0.5, float(np.log(stack).sum()) / 2
    roots = np.linalg.cholesky(stack)
    log_root = float(np.log(roots.diagonal(axis1=1, axis2=2)).sum())
    if stack.shape[1] > 30:
        return np.array([scipy.linalg.lapack.dtrtri(root, lower=1)[0] for root in roots]), log_root
    return floats(np.linalg.inv(roots)), log_root
