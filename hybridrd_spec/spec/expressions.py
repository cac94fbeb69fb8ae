"""The parser of expressions. It knows a fixed grammar and a fixed list of functions, and executes nothing."""

import re
from collections.abc import Callable, Mapping

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, quoted, suggestion
from hybridrd_spec.spec.tokens import Token, exact_value, folded, tokenize
from hybridrd_spec.spec.tree import COMPARISONS, CONDITIONS, Node

_ONE_ARGUMENT = ("exp", "log", "sqrt", "abs", "floor", "ceil", "sin", "cos", "tan", "tanh", "total", "to")
FUNCTIONS = dict.fromkeys(_ONE_ARGUMENT, 1) | {"binomial": 2, "where": 3, "min": None, "max": None}
_OTHER_FUNCTIONS = {
    "ln": "write log(...), which is the natural logarithm",
    "log10": "write log(...)/log(10)",
    "log2": "write log(...)/log(2)",
    "pow": "write a^b",
    "if": "write where(condition, a, b)",
    "piecewise": "write where(condition, a, b)",
    "heaviside": "write a comparison, such as (x > 0), which is worth 0 or 1",
    "from": "in a hop rule, a bare name reads the box that is left, and to(...) the box that is entered",
    "round": "write floor(... + 1/2)",
}


def parse_expression(text: str, declared: Mapping[str, str] | None = None) -> Node:
    """Parse `text`, or raise `TextError`. `declared` maps the folded form of each of the model's names to that name."""
    return _Parser(text, declared or {}).whole()


def _joined(op: str, args: list[Node], start: int, end: int) -> Node:
    return args[0] if len(args) == 1 else Node(op, tuple(args), span=(start, end))


class _Parser:
    def __init__(self, text: str, declared: Mapping[str, str]) -> None:
        self.text = text
        self.declared = declared
        self.tokens = tokenize(text)
        self.index = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    @property
    def end(self) -> int:
        return self.tokens[self.index - 1].end

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise TextError("the value is missing", "write a number or an expression")
        node = self.disjunction()
        if self.next.kind != "end":
            raise self.unexpected()
        return node

    def nested(self, parse: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            message = f"this is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise TextError(message, "write it as a sum, or move parts of it into parameters", self.next.span)
        node = parse()
        self.depth -= 1
        return node

    def disjunction(self) -> Node:
        return self.logic("or", lambda: self.logic("and", self.negation))

    def logic(self, word: str, operand: Callable[[], Node]) -> Node:
        start, args = self.next.start, [operand()]
        while self.next.text == word:
            self.take()
            args.append(operand())
        node = _joined(word, args, start, self.end)
        for arg in args if len(args) > 1 else ():
            check_condition(arg)
        return node

    def negation(self) -> Node:
        if self.next.text == "not":
            after = self.tokens[self.index + 1]
            starts_operand = after.kind in ("name", "number", "(") and after.text not in ("and", "or")
            if starts_operand or "not" not in self.declared:
                start = self.take().start
                return Node("not", (check_condition(self.nested(self.negation)),), span=(start, self.end))
        return self.comparison()

    def comparison(self) -> Node:
        start, left = self.next.start, self.sum()
        links = []
        while self.next.kind in COMPARISONS:
            op, right = self.take().kind, self.sum()
            links.append(check_condition(Node(op, (left, right), span=(start, self.end))))
            left = right
        return _joined("and", links, start, self.end) if links else left

    def sum(self) -> Node:
        start, terms = self.next.start, [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Node("neg", (term,), span=(sign.start, self.end)))
        return _joined("sum", terms, start, self.end)

    def product(self) -> Node:
        start, factors = self.next.start, [self.signed()]
        while self.next.kind in ("*", "/"):
            op, factor = self.take(), self.signed()
            factors.append(factor if op.kind == "*" else Node("inv", (factor,), span=(op.start, self.end)))
        return _joined("product", factors, start, self.end)

    def signed(self) -> Node:
        start = self.next.start
        if self.next.kind in ("+", "-"):
            sign, operand = self.take(), self.nested(self.signed)
            return operand if sign.kind == "+" else Node("neg", (operand,), span=(start, self.end))
        base = self.atom()
        if self.next.kind != "^":
            return base
        self.take()
        return Node("pow", (base, self.nested(self.signed)), span=(start, self.end))

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return Node("number", value=exact_value(token), span=token.span)
        if token.kind == "inf":
            return Node("inf", span=token.span)
        if token.kind == "name" and self.next.kind == "(":
            return self.call(token)
        if token.kind == "name":
            name = self.declared.get(
                folded(token.text), "pi" if token.text == "π" and "pi" not in self.declared else token.text
            )
            return Node("name", name=name, span=token.span)
        if token.kind == "(":
            inner = self.nested(self.disjunction)
            self.close(token)
            return inner
        if token.kind == "end":
            last = self.tokens[self.index - 2]
            raise TextError(f"the expression ends after {quoted(last.text)}", "finish it, or remove that", last.span)
        fix = "division is always real; write floor(a/b)" if "//" in self.text else "write a number, a name or '('"
        raise TextError(f"a value is missing before {quoted(token.text)}", fix, token.span)

    def call(self, function: Token) -> Node:
        name = function.text
        if name not in FUNCTIONS:
            if folded(name) in self.declared or name in ("t", "x", "y", "z", "pi", "volume"):
                raise TextError(f"{quoted(name)} is not a function", f"to multiply, write {name}*(...)", function.span)
            known = f"the functions are {', '.join(FUNCTIONS)}"
            fix = _OTHER_FUNCTIONS.get(name.lower()) or suggestion(name, FUNCTIONS, known)
            raise TextError(f"unknown function {quoted(name)}", fix, function.span)
        opening = self.take()
        args = [self.nested(self.disjunction)]
        while self.next.kind == ",":
            self.take()
            args.append(self.nested(self.disjunction))
        self.close(opening)
        span, wanted = (function.start, self.end), FUNCTIONS[name]
        if len(args) != wanted and (wanted or len(args) < 2):
            takes = "1 argument" if wanted == 1 else f"{wanted or '2 or more'} arguments"
            fix = "a decimal is written with a point" if re.search(r"\d,\d", self.text[slice(*span)]) else ""
            raise TextError(f"{name} takes {takes}, not {len(args)}", fix, span)
        if name == "where":
            check_condition(args[0])
        return Node(name, tuple(args), span=span)

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise TextError("this '(' is never closed", "add ')'", opening.span)
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> TextError:
        before, token, after = self.tokens[self.index - 1 : self.index + 2]
        if token.kind == ")":
            return TextError("this ')' closes nothing", "remove it, or add '('", token.span)
        if token.kind == "," and before.kind == after.kind == "number" and before.end + 1 == after.start:
            fix = f"write {before.text}.{after.text}"
            if len(after.text.partition(".")[0]) == 3:
                fix += f" for a decimal, or {before.text}{after.text} if the comma marks thousands"
            return TextError("a number has a comma; decimals take a point", fix, (before.start, after.end))
        if token.kind == ",":
            return TextError("a comma stands outside a function", "write a list in brackets: [a, b]", token.span)
        if token.text == "if":
            return TextError("there is no 'if' in an expression", "write where(condition, a, b)", token.span)
        fix = f"to multiply, write {before.text}*{token.text}"
        if before.kind == token.kind == "number":
            fix += "; a number has no spaces and only one point"
        elif before.kind == "number" and token.kind == "name" and folded(token.text) not in self.declared:
            fix += "; numbers in a formula carry no units"
        message = f"an operator is missing between {quoted(before.text)} and {quoted(token.text)}"
        return TextError(message, fix, (before.start, token.end))


def check_condition(node: Node) -> Node:
    if node.op in ("and", "or", "not"):
        return node
    inner = [part for arg in node.args for part in arg.walk()]
    if sum(part.op in CONDITIONS or part.op == "where" for part in inner) > limits.NESTED_CONDITIONS:
        message = f"one comparison holds more than the limit of {limits.NESTED_CONDITIONS} other conditions"
        raise TextError(message, "join conditions with 'and' and 'or'", node.span)
    return node
