"""A step's pointwise nodes, spelled out in operations on chunks of real numbers.

A real node is one such term. A complex one is two, its first and its second half, in each of which
the real and imaginary parts take turns. So sums and real multiples never take the parts apart.
"""

from collections import Counter
from typing import Any

from ..expression import FUNCTIONS, Value, is_complex
from .graph import Node
from .schedule import Step

Term = int
"""A place in the table of terms. Its negative is the negated term, and 0 is zero."""

ONE = 1


class Terms:
    """`table` holds each distinct operation as its kind and its operands, inputs first."""

    def __init__(self, step: Step) -> None:
        self.table: list[tuple[Any, ...]] = [("constant", 0, 1, 1), ("constant", 1, 1, 1)]
        self._places: dict[tuple[Any, ...], Term] = {}
        self._terms: dict[Node, list[Term]] = {}
        # Real nodes that are the sums of the pairs in two halves. Their own sums can wait too.
        self._pairs: dict[Node, list[Term]] = {}
        self._users = Counter(x for node in step.nodes for x in node.fields)
        self._users.update(step.outputs)
        for line, node in enumerate(step.inputs):
            kind = "number" if is_one_number(node) else "line"
            self._terms[node] = [
                self._term(kind, line, half) for half in range(1 + node.is_complex)
            ]
        for node in step.nodes:
            if node.is_complex:
                self._terms[node] = [self._complex(node, half) for half in (0, 1)]
            elif (pairs := self._as_pairs(node)) is not None:
                self._pairs[node] = pairs
            else:
                self._terms[node] = [self._real_operation(node)]

    def of(self, node: Node) -> list[Term]:
        """The one or two terms of a node."""
        return self._terms[node] if node.is_complex else [self._real(node)]

    def _real_operation(self, node: Node) -> Term:
        a, b = self._real(node.inputs[0]), self._real(node.inputs[-1])
        match node.operation:
            case "add":
                return self._add(a, b)
            case "multiply":
                return self._times(a, b)
            case "divide":
                return self._term("divide", a, b)
        return self._term(node.operation, a) if node.operation in FUNCTIONS else a

    def _as_pairs(self, node: Node) -> list[Term] | None:
        x, y = node.inputs[0], node.inputs[-1]
        if node.operation in ("inner", "real"):
            y = y if node.operation == "inner" else 1
            return [self._times(self._half(x, half), self._half(y, half)) for half in (0, 1)]
        if all(each in self._pairs and self._users[each] == 1 for each in node.fields):
            if node.operation == "add" and len(node.fields) == 2:
                return list(map(self._add, self._pairs[x], self._pairs[y]))
            if node.operation == "multiply" and node.fields == [x]:
                return [self._times(half, self._real(y)) for half in self._pairs[x]]
        return None

    def _complex(self, node: Node, half: int) -> Term:
        x, y = node.inputs[0], node.inputs[-1]
        match node.operation:
            case "add":
                return self._add(self._half(x, half), self._half(y, half))
            case "conj":
                return self._times(self._half(x, half), self._term("constant", 1, 1, -1))
            case "divide":
                inverse = self._term("divide", ONE, self._real(y))
                return self._times(self._half(x, half), self._twice(inverse, half))
            case "copy":
                return self._half(x, half)
        x, y = (x, y) if _is_complex(x) else (y, x)
        z = self._half(x, half)
        if not _is_complex(y):
            return self._times(z, self._twice(self._real(y), half))
        if isinstance(y, Node):
            return self._term("complex product", z, self._half(y, half))
        turned = self._times(self._signed("swap", z), self._term("constant", y, 1j, -1j))
        straight = 0 if _is_imaginary(y) else self._times(z, self._term("constant", y, 1, 1))
        return self._add(straight, turned)

    def _real(self, x: Any) -> Term:
        if x in self._pairs:
            return self._term("pair sums", *self._pairs[x])
        if isinstance(x, Node):
            return self._terms[x][0]
        return int(x) if x in (0, 1, -1) else self._term("constant", x, 1, 1)

    def _half(self, x: Any, half: int) -> Term:
        """Half of anything, taken as complex."""
        if not isinstance(x, Node):
            return self._term("constant", x, 1, -1j)
        if x.is_complex:
            return self._terms[x][half]
        return self._times(self._twice(self._real(x), half), self._half(1, half))

    def _twice(self, a: Term, half: int) -> Term:
        """Half of a real term, as a factor of a complex one."""
        is_constant = self.table[abs(a)][0] == "constant"
        return a if is_constant else self._signed(("first twice", "last twice")[half], a)

    def _add(self, a: Term, b: Term) -> Term:
        return self._term("add", a, b) if a and b else a or b

    def _times(self, a: Term, b: Term) -> Term:
        low, high = (abs(a), abs(b)) if abs(a) < abs(b) else (abs(b), abs(a))
        if low <= ONE:
            return a * b
        return self._term("multiply", low, high) * (1 if a * b > 0 else -1)

    def _signed(self, kind: str, a: Term) -> Term:
        return self._term(kind, a) if a > 0 else -self._term(kind, -a)

    def _term(self, *key: Any) -> Term:
        place = self._places.setdefault(key, len(self.table))
        if place == len(self.table):
            self.table.append(key)
        return place


def is_one_number(node: Node) -> bool:
    """Whether it is stored as one number for each line."""
    return node.is_source and any(
        storage.length == 1 for storage in node.operation.storages.values()
    )


def _is_complex(x: Any) -> bool:
    return x.is_complex if isinstance(x, Node) else is_complex(x)


def _is_imaginary(x: Any) -> bool:
    if not isinstance(x, Value):
        return x.real == 0
    factors = [each for each in x.inputs if is_complex(each)]
    return x.operation == "multiply" and len(factors) == 1 and _is_imaginary(factors[0])
