"""Write a step's pointwise nodes as code for the one kernel of src_c/pointwise.pyx.

A term that is used once is folded into the running result of its user; only the others are kept.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.pointwise import SLOTS, TEMPORARY_BYTES
from ..._kernels.pointwise import Operation as Op
from ..expression import FUNCTIONS
from .constants import Constants
from .graph import Node
from .schedule import Step
from .terms import ONE, Term, Terms, is_one_number

_Instruction = tuple[int, Term, Term, int]  # the operation, its terms x and y, and a constant
_LEAVES = ("constant", "line", "number")
_FROM_SLOTS = {
    "complex product": Op.COMPLEX_PRODUCT,
    "first twice": Op.FIRST_TWICE,
    "last twice": Op.LAST_TWICE,
    "pair sums": Op.PAIR_SUMS,
}
_MERGED = {
    (Op.GET, Op.ADD): Op.SUM,
    (Op.MULTIPLY, Op.ADD): Op.MULTIPLY_ADD,
    (Op.MULTIPLY, Op.ADD_CONSTANT): Op.MULTIPLY_ADD_CONSTANT,
}


def fuse(
    step: Step, constants: Constants, distant: Collection[Node] = ()
) -> tuple[NDArray[np.int32], int]:
    """The code, whose lines are the step's inputs and then its outputs; and its scratch bytes.

    Inputs that are `distant` from the cache are fetched ahead.
    """
    terms, lines = Terms(step), [*step.inputs, *step.outputs]
    results = {
        2 * line + half: term
        for line, node in enumerate(step.outputs, len(step.inputs))
        for half, term in enumerate(terms.of(node))
    }
    widths = [0 if is_one_number(node) else 1 + node.is_complex for node in lines]
    fetched = {line: widths[line] for line, node in enumerate(step.inputs) if node in distant}
    code, temporaries = _Writer(terms.table, results, constants).finish(fetched)
    assert temporaries + 2 * len(lines) <= SLOTS, "the expression is too wide for the kernel"
    header = (len(step.inputs), len(step.outputs), temporaries, 0)
    rows = [header, *((0, width, 0, 0) for width in widths), *code, (Op.END, 0, 0, 0)]
    return np.array(rows, np.int32), temporaries * TEMPORARY_BYTES


class _Writer:
    """Methods that return instructions first put down whatever those will need."""

    def __init__(self, table: list[Any], results: dict[int, Term], constants: Constants) -> None:
        self._table, self._constants, self._uses = table, constants, [0] * len(table)
        for term in results.values():
            self._uses[abs(term)] += 1
        for place in range(len(table) - 1, 0, -1):
            if self._uses[place] and table[place][0] not in _LEAVES:
                for term in table[place][1:]:
                    self._uses[abs(term)] += 1
        self._code: list[_Instruction] = []
        self._kept: dict[int, Term] = {}  # by the instruction that gives them
        self._at_hand: set[Term] = set()
        # The halves of lines in which terms lie. Those from `len(table)` on are mere copies.
        self._halves = {n: 2 * x[1] + x[2] for n, x in enumerate(table) if x[0] == "line"}
        self._numbers = {len(table) + n: 2 * x[1] for n, x in enumerate(table) if x[0] == "number"}
        self._at_hand.update(self._halves)
        for half, term in results.items():
            if term and term not in self._at_hand:
                self._halves[self._slot(term)] = half
            else:
                self._halves[copy := 2 * len(table) + half] = half
                self._keep(copy, self._chain(term))

    def finish(self, fetched: dict[int, int]) -> tuple[list[tuple[int, ...]], int]:
        """The code with a slot for each term, and the number of temporaries among those."""
        last_use = {term: at for at, (_, x, y, _) in enumerate(self._code) for term in (x, y)}
        halves, rooms, count = self._halves | self._numbers, {0: 0}, 1  # the kernel's own is 0
        free: list[int] = []
        for at, (_, x, y, _) in enumerate(self._code):
            free += [
                rooms[term] for term in {x, y} if term and term in rooms and last_use[term] == at
            ]
            if at in self._kept and self._kept[at] not in halves:
                rooms[self._kept[at]], count = (free.pop(), count) if free else (count, count + 1)
        slots = rooms | {term: count + half for term, half in halves.items()}

        code: list[tuple[int, ...]] = []
        for at, (operation, x, y, constant) in enumerate(self._code):
            for line in (halves.get(x, -1) // 2, halves.get(y, -1) // 2):
                if line in fetched:
                    code.append((Op.FETCH, count + 2 * line, fetched.pop(line), -1))
            keep = slots[self._kept[at]] if at in self._kept else -1
            code.append((operation, slots[x], slots[y] if y else constant, keep))
        return code, count

    def _slot(self, term: Term) -> Term:
        """Have a term at hand."""
        if term not in self._at_hand:
            is_computed = term > 0 and not self._is_constant(term)
            self._keep(term, self._compute(term) if is_computed else self._chain(term))
        return term

    def _keep(self, term: Term, chain: list[_Instruction]) -> None:
        self._code += chain
        self._kept[len(self._code) - 1] = term
        self._at_hand.add(term)

    def _chain(self, term: Term) -> list[_Instruction]:
        """Instructions that leave a term in the running result."""
        if self._is_constant(term):
            return [(Op.CONSTANT, 0, 0, self._constant(term))]
        if self._is_inner(term):
            return self._compute(term)
        x = self._slot(abs(term))
        return [(Op.GET, x, 0, 0) if term > 0 else (Op.SCALED, x, 0, self._constant(-ONE))]

    def _compute(self, term: Term) -> list[_Instruction]:
        (kind, *operands), sign = self._table[abs(term)], 1 if term > 0 else -1
        a, b = operands[0], operands[-1]
        if kind == "add":
            first, *others = sorted(self._summands(term), key=self._cost_to_start)
            rest = [self._added(each) for each in others]
            *chain, last = self._chain(first)
            if merged := _MERGED.get((last[0], rest[0][0])):  # type: ignore[arg-type]
                _, y, _, constant = rest.pop(0)
                last = merged, last[1], y, constant
            return [*chain, last, *rest]
        if kind == "multiply":
            return self._product(a, b, sign)
        if kind == "divide":
            return [*self._chain(sign * a), (Op.DIVIDE, self._slot(b), 0, 0)]
        if kind == "swap":
            return [*self._chain(sign * a), (Op.SWAP, 0, 0, 0)]
        if kind == "number":
            chain = [(Op.NUMBER, len(self._table) + abs(term), 0, 0)]
        elif kind in FUNCTIONS:
            chain = [*self._chain(a), (Op.FUNCTION, 0, 0, list(FUNCTIONS).index(kind))]
        else:
            chain = [(_FROM_SLOTS[kind], self._slot(a), self._slot(b), 0)]
        return chain if sign > 0 else [*chain, (Op.SCALE, 0, 0, self._constant(-ONE))]

    def _product(self, a: Term, b: Term, sign: int) -> list[_Instruction]:
        if self._is_constant(a) or (self._is_inner(b) and not self._is_constant(b)):
            a, b = b, a
        if self._is_constant(b) and not self._is_inner(a):
            return [(Op.SCALED, self._slot(a), 0, self._constant(sign * b))]
        if self._is_constant(b):
            return [*self._compute(a), (Op.SCALE, 0, 0, self._constant(sign * b))]
        if sign > 0 and not self._is_inner(a):
            return [(Op.PRODUCT, self._slot(a), self._slot(b), 0)]
        return [*self._chain(sign * a), (Op.MULTIPLY, self._slot(b), 0, 0)]

    def _summands(self, term: Term) -> list[Term]:
        """A sum's terms in order. Brackets go only round products: a difference may cancel."""
        _, a, b = self._table[abs(term)]
        left, right = (
            self._summands(x) if self._is_inner(x, "add") else [x]
            for x in ((a, b) if term > 0 else (-a, -b))
        )
        if len(right) == 1 or all(self._is_inner(x, "multiply") for x in right):
            return left + right
        return right + left if len(left) == 1 else [*left, b if term > 0 else -b]

    def _added(self, term: Term) -> _Instruction:
        """The instruction that adds a term to the running result."""
        if self._is_constant(term):
            return Op.ADD_CONSTANT, 0, 0, self._constant(term)
        if not self._is_inner(term, "multiply"):
            return Op.ADD if term > 0 else Op.SUBTRACT, self._slot(abs(term)), 0, 0
        _, a, b = self._table[abs(term)]
        a, b = (b, a) if self._is_constant(a) else (a, b)
        if self._is_constant(b):
            return Op.ADD_SCALED, self._slot(a), 0, self._constant(b if term > 0 else -b)
        return Op.ADD_PRODUCT if term > 0 else Op.SUBTRACT_PRODUCT, self._slot(a), self._slot(b), 0

    def _cost_to_start(self, term: Term) -> int:
        """A sum does best to start from a term that one instruction cannot add."""
        if not self._is_inner(term, "multiply"):
            return 0 if self._is_inner(term) else 1 + (term < 0 or self._is_constant(term))
        return 0 if any(map(self._is_inner, self._table[abs(term)][1:])) else 1 + 2 * (term < 0)

    def _is_inner(self, term: Term, kind: str | None = None) -> bool:
        """Whether it is an operation, of this kind if given, that has one user."""
        if self._uses[abs(term)] != 1:
            return False
        own = self._table[abs(term)][0]
        return own == kind if kind else own != "constant" and own != "line"

    def _is_constant(self, term: Term) -> bool:
        return self._table[abs(term)][0] == "constant"

    def _constant(self, term: Term) -> int:
        _, x, first, second = self._table[abs(term)]
        sign = -1 if term < 0 else 1
        return self._constants.place(x, sign * first, sign * second)
