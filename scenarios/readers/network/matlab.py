"""A parser for the subset of MATLAB in MATPOWER cases: matrices and unit conversions.

Nothing is run. A statement that is not understood is refused, since it might change a unit.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError

_COLUMN_NAMES = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "PQ PV REF NONE",
)
COLUMN = {name: i for names in _COLUMN_NAMES for i, name in enumerate(names.split())}
"""MATPOWER's named constants, less one: positions from 0."""

_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    **{"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
_SUMS = {"+": np.add, "-": np.subtract}
_PRODUCTS = {"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide}
_TOKEN = re.compile(r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][+-]?\d+)?|\w+(?:\.\w+)*|\.[*/^]|\S")
_STRING_OR_COMMENT = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[%#].*""")
_BRACKET_OR_END = re.compile(r"[][(){};\n]")
_DECLARATION = re.compile(r"function\b.*|define_constants|return|\[[^]]*\]\s*=\s*idx_\w+", re.S)


def read_variables(text: str, name: str) -> dict[str, Floats]:
    """The numeric variables that the script leaves, each as a matrix: `mpc.bus`, `mpc.baseMVA`."""
    variables = {key: np.array([[position + 1.0]]) for key, position in COLUMN.items()}
    variables |= {"pi": np.array([[math.pi]]), "Inf": np.array([[math.inf]])}
    conditions: list[bool] = []
    for line_number, statement in _statements(text, name):
        try:
            if re.match(r"if\b", statement):
                holds = all(conditions) and bool(_evaluate(statement[2:], variables).all())
                conditions.append(holds)
            elif statement == "else":
                conditions.append(not conditions.pop())
            elif statement in ("end", "endif", "endfunction"):
                del conditions[-1:]
            elif all(conditions) and not _DECLARATION.fullmatch(statement):
                _assign(statement, variables)
        except (ValueError, LookupError, RecursionError) as error:
            reason = error if type(error) is _Unclear else "it is not plain data or arithmetic"
            raise InputError(
                f"{name}, line {line_number}: cannot read '{statement.splitlines()[0][:60]}': "
                f"{reason}. A case is never run. Correct it, or load it in MATPOWER and write it "
                "out with savecase."
            ) from None
    return variables


class _Unclear(ValueError):
    """A reason that is fit to show."""


def _statements(text: str, name: str) -> Iterator[tuple[int, str]]:
    lines, in_block = [], False
    for line in text.split("\n"):
        in_block = line.strip() == "%{" or (in_block and line.strip() != "%}")
        code = _STRING_OR_COMMENT.sub(lambda found: "''" * (found[0][0] in "'\""), line)
        lines.append("" if in_block else code)
    # A vertical tab joins a continued line to the next, and still counts as a line.
    code = re.sub(r"\.\.\..*\n", "\v", "\n".join(lines)) + "\n"
    start, depth, line_number = 0, 0, 1
    for mark in _BRACKET_OR_END.finditer(code):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth <= 0 and mark[0] in ";\n":
            statement = code[start : mark.end()]
            if trimmed := statement.rstrip(";").strip():
                yield line_number, trimmed
            line_number += statement.count("\n") + statement.count("\v")
            start, depth = mark.end(), 0
    if depth:
        raise InputError(f"{name}, line {line_number}: a bracket is never closed. Close it.")


def _assign(statement: str, variables: dict[str, Floats]) -> None:
    target, value = (part.strip() for part in statement.split("=", 1))
    if not re.fullmatch(r"[\w.]+", target):
        expression = _Expression(target, variables)
        matrix = variables[expression.take()]
        matrix[expression.subscripts(matrix)] = _evaluate(value, variables)
        expression.expect("")
    elif value.startswith("[") and value.endswith("]"):
        variables[target] = _matrix(value[1:-1], variables)
    elif value != "''" and not value.startswith("{"):
        variables[target] = _evaluate(value, variables).copy()


def _matrix(body: str, variables: dict[str, Floats]) -> Floats:
    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return float(_evaluate(cell, variables).item())

    rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.replace(",", " ").split())]
    for position, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise _Unclear(f"row {position} has {len(row)} numbers, and row 1 has {len(rows[0])}")
    return np.array([[number(cell) for cell in row] for row in rows], ndmin=2)


def _evaluate(text: str, variables: dict[str, Floats]) -> Floats:
    expression = _Expression(text, variables)
    with np.errstate(all="ignore"):
        value = expression.sum()
    expression.expect("")
    return value


class _Expression:
    """Recursive descent, with MATLAB's precedence."""

    def __init__(self, text: str, variables: dict[str, Floats]) -> None:
        self._tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self._variables = variables

    def take(self) -> str:
        return self._tokens.pop()

    def expect(self, token: str) -> None:
        if self.take() != token:
            raise ValueError(token)

    def _accept(self, *tokens: str) -> str:
        return self.take() if self._tokens[-1] in tokens else ""

    def sum(self) -> Floats:
        value = self._product()
        while operator := self._accept(*_SUMS):
            value = _SUMS[operator](value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed()
        while operator := self._accept(*_PRODUCTS):
            other = self._signed()
            if other.size > 1 and (operator == "/" or (operator == "*" and value.size > 1)):
                raise _Unclear("it is matrix algebra")
            value = _PRODUCTS[operator](value, other)
        return value

    def _signed(self) -> Floats:
        if sign := self._accept("+", "-"):
            return -self._signed() if sign == "-" else self._signed()
        value = self._operand()
        while self._accept("^", ".^"):
            value = value ** (-self._operand() if self._accept("-") else self._operand())
        return value

    def _operand(self) -> Floats:
        token = self.take()
        if token == "(":
            value = self.sum()
            self.expect(")")
            return value
        if token == "[":
            items = []
            while not self._accept("]"):
                items.append(self._operand().item())
                self._accept(",")
            return np.array([items])
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self._operand())
        if token[:1].isalpha():
            if token not in self._variables:
                raise _Unclear(f"'{token[:40]}' is not known")
            value = self._variables[token]
            return value[self.subscripts(value)] if self._tokens[-1] == "(" else value
        return np.array([[float(token)]])

    def subscripts(self, matrix: Floats) -> tuple[Any, ...]:
        """`(rows, columns)`, as an index for NumPy."""
        self.expect("(")
        axes = []
        for size, closing in zip(matrix.shape, ",)", strict=True):
            chosen = np.arange(1.0, size + 1) if self._accept(":") else self.sum().ravel()
            if self._accept(":"):
                last = size if self._accept("end") else self.sum().item()
                chosen = np.arange(max(chosen.item(), 0), min(last, size + 1) + 1)
            if len(chosen) > size or not ((chosen >= 1) & (chosen <= size)).all():
                raise _Unclear("it reaches outside the matrix")
            axes.append(chosen.astype(int) - 1)
            self.expect(closing)
        return np.ix_(*axes)
