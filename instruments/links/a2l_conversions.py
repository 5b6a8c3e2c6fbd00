"""An A2L file's conversions from a code to a value. They have several forms, and must be straight lines."""

import ast
import math

import numpy as np

from instruments.links.a2l_syntax import Block, number

Line = tuple[float, float]  # gain and offset
_NO_LINE = math.nan, math.nan
_LONGEST_FORMULA = 200


def conversion(module: Block, name: str) -> tuple[float, float, str]:
    """The gain, the offset and the unit."""
    if name == "NO_COMPU_METHOD":
        return 1.0, 0.0, ""
    method = module.named("COMPU_METHOD", name)
    gain, offset = _line(module, method)
    if not (gain and math.isfinite(gain + offset)):
        raise ValueError(f"its conversion {name} is not linear")
    return gain, offset, method.words[4]


def _line(module: Block, method: Block) -> Line:
    kind = method.words[2]
    if kind in ("IDENTICAL", "TAB_VERB"):
        return 1.0, 0.0
    coefficients = [number(word) for word in method.after("COEFFS_LINEAR", 2) or method.after("COEFFS", 6)]
    if kind == "LINEAR" and len(coefficients) == 2:
        return coefficients[0], coefficients[1]
    if kind == "RAT_FUNC" and len(coefficients) == 6:
        a, b, c, d, e, f = coefficients  # the code is (ax² + bx + c) / (dx² + ex + f) of the value x
        if b and not (a or d or e):
            return f / b, -c / b
    if kind == "TAB_INTP" and method.after("COMPU_TAB_REF"):
        return _of_table(module.named("COMPU_TAB", method.after("COMPU_TAB_REF")[0]))
    formula = next(method.within("FORMULA"), None)
    if kind == "FORM" and formula and len(formula.words[0]) <= _LONGEST_FORMULA:
        try:
            return _of_formula(ast.parse(formula.words[0].strip('" \t\n'), mode="eval").body)
        except SyntaxError:
            pass
    return _NO_LINE


def _of_table(table: Block) -> Line:
    pairs = [number(word) for word in table.words[4 : 4 + 2 * int(table.words[3])]]
    codes, values = pairs[::2], pairs[1::2]
    if len(codes) != len(values) or codes[0] == codes[-1]:
        return _NO_LINE
    gain = (values[-1] - values[0]) / (codes[-1] - codes[0])
    offset = values[0] - gain * codes[0]
    straight = np.allclose(np.multiply(codes, gain) + offset, values, 0, 1e-6 * abs(values[-1] - values[0]))
    return (gain, offset) if straight else _NO_LINE


def _of_formula(node: ast.expr) -> Line:
    """The formula is only read, and never run."""
    match node:
        case ast.Name(id="X1" | "X" | "x1" | "x"):
            return 1.0, 0.0
        case ast.Constant(value=int(value) | float(value)):
            return 0.0, float(value)
        case ast.UnaryOp(op=ast.USub()):
            gain, offset = _of_formula(node.operand)
            return -gain, -offset
        case ast.BinOp():
            return _combined(node.op, _of_formula(node.left), _of_formula(node.right))
    return _NO_LINE


def _combined(operator: ast.operator, left: Line, right: Line) -> Line:
    (a, b), (c, d) = left, right  # aX + b, and cX + d
    if isinstance(operator, ast.Add):
        return a + c, b + d
    if isinstance(operator, ast.Sub):
        return a - c, b - d
    if isinstance(operator, ast.Mult) and not (a and c):
        return a * d + b * c, b * d
    if isinstance(operator, ast.Div) and d and not c:
        return a / d, b / d
    return _NO_LINE
