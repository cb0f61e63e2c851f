"""The sandbox for users' templates and prose, which pays from a budget for all that they do.

Jinja has hooks for calls and arithmetic only. For loops, output, `~` and filters, the template's tree is rewritten
before it is compiled. Our own templates are left as they are.
"""

from collections.abc import Iterator, Sized
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.compiler import CodeGenerator, Frame
from jinja2.exceptions import SecurityError
from jinja2.runtime import Context, Macro
from jinja2.utils import Namespace
from jinja2.visitor import NodeTransformer

from .. import numerals
from ..figure import Figure
from . import markdown
from .budget import ITEM, Budget
from .sandbox import Sandbox, our_template

MAX_REPEATS = 1_000_000
# In operations. An operation is one node of the tree: a name, a look-up, a comparison.
_CALL, _FILTER, _TURN, _INCLUDE = 40, 4, 3, 100
_BODIES = ("body", "else_")
# Filters that do not read their value, and those that read text at the speed of a copy.
_FREE = {"length", "count", "first", "last", "default", "d", "attr"}
_QUICK = {"replace", "trim", "upper", "lower", "safe", "e", "escape", "string", "indent", "center", "truncate"}
_OF_NUMBERS = {"number", "short", "df", "statistic", "bounded", "percent", "p", "round", "abs", "length"}


class _Variables(Namespace):
    """Namespaces can hold each other, so printing one in full could take any time."""

    def __repr__(self) -> str:
        return "<Namespace>"


class _Rewriter(NodeTransformer):
    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox

    def generic_visit(self, node: nodes.Node, *args: Any, **kwargs: Any) -> Any:
        costs = {field: _cost(body) for field in _BODIES if (body := getattr(node, field, None)) is not None}
        super().generic_visit(node)
        for field, cost in costs.items():
            if cost or (isinstance(node, nodes.For) and field == "body"):
                payment = nodes.ExprStmt(_through("spend", nodes.Const(_TURN + cost)))
                getattr(node, field).insert(0, payment.set_lineno(node.lineno))
        return self._metered(node)

    def _metered(self, node: nodes.Node) -> nodes.Node:
        match node:
            case nodes.For(test=nodes.Node() as test):
                node.test = nodes.Or(_through("spend", nodes.Const(_TURN + _cost([test]))), test)
            case nodes.Output():
                node.nodes = [each if isinstance(each, nodes.TemplateData) else _read(each) for each in node.nodes]
            case nodes.Concat():
                return _through("joined", nodes.List(node.nodes, lineno=node.lineno))
            case nodes.Operand():
                node.expr = _read(node.expr)
            case nodes.Test():
                node.args = list(map(_read, node.args))
            case nodes.Filter() if node.name in self.sandbox.filters and not _is_short(node):
                node.args, node.name = [nodes.Const(node.name), *node.args], "(filter)"
            case nodes.List() | nodes.Dict() | nodes.Tuple(ctx="load") | nodes.Getitem(arg=nodes.Slice()):
                return _through("made", node)
        return node


def _through(hook: str, value: Any) -> nodes.Expr:
    """No template can name these filters."""
    return nodes.Filter(value, f"({hook})", [], [], None, None, lineno=value.lineno)


def _read(value: nodes.Expr) -> nodes.Expr:
    return value if isinstance(value, nodes.Const) or _is_short(value) else _through("read", value)


def _is_short(node: nodes.Node) -> bool:
    """A number, plainly formatted. Large tables are mostly these, and they need no watching."""
    if not isinstance(node, nodes.Filter) or node.name not in _OF_NUMBERS:
        return False
    plain = all(isinstance(each, nodes.Const) and each.value in range(20) for each in node.args)
    return plain and not (node.kwargs or node.dyn_args or node.dyn_kwargs)


def _cost(body: Any) -> int:
    """Of one pass through some nodes. The bodies of loops, branches and macros pay for themselves."""
    total = 0
    for node in body:
        total += _INCLUDE if isinstance(node, nodes.Include | nodes.Import | nodes.FromImport) else 1
        total += len(node.data) // 128 if isinstance(node, nodes.TemplateData) else 0
        total += _cost(node.iter_child_nodes(exclude=_BODIES))
    return total


class _Compiler(CodeGenerator):
    def visit_Template(self, node: nodes.Template, frame: Frame | None = None) -> None:
        assert isinstance(self.environment, MeteredSandbox)
        if not our_template(self.name or ""):
            _keys_before_methods(node)
            node = _Rewriter(self.environment).visit(node).set_environment(self.environment)
        super().visit_Template(node, frame)


def _keys_before_methods(tree: nodes.Node) -> None:
    """`steps.items` is the step of that name. `steps.items()` is still the method."""
    for field, value in tree.iter_fields():
        children = value if isinstance(value, list) else [value]
        for position, child in enumerate(children):
            if isinstance(child, nodes.Node):
                _keys_before_methods(child)
            called = isinstance(tree, nodes.Call) and field == "node"
            if isinstance(child, nodes.Getattr) and hasattr(dict, child.attr) and not called:
                children[position] = nodes.Getitem(child.node, nodes.Const(child.attr), "load", lineno=child.lineno)
                setattr(tree, field, children if isinstance(value, list) else children[0])


class MeteredSandbox(Sandbox):
    code_generator_class = _Compiler
    intercepted_binops = frozenset({"*", "**", "+", "%"})

    def __init__(self, budget: Budget, **options: Any) -> None:
        super().__init__(**options)
        self.budget, self.repeats = budget, 0
        self.globals |= {"range": self._range, "namespace": _Variables}
        self.concat = self._concat  # type: ignore[method-assign]
        # A filter that takes the context is never worked out at compile time.
        self.filters |= {
            "(spend)": jinja2.pass_context(lambda context, cost: budget.spend(cost)),
            "(made)": jinja2.pass_context(lambda context, value: budget.made(value)),
            "(read)": self._read,
            "(joined)": self._joined,
            "(filter)": self._filtered,
        }

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """A chart's data are for writers in Python. A pydantic model has methods that read files."""
        return not isinstance(value, Figure) and super().is_safe_attribute(obj, attr, value)

    def _repeat(self, times: int) -> None:
        self.repeats += max(times, 0)
        if self.repeats > MAX_REPEATS:
            raise SecurityError(f"it repeats more than the limit of {MAX_REPEATS:,} times")

    def _range(self, *arguments: int) -> range:
        self._repeat(len(found := range(*arguments)))
        return found

    def _concat(self, pieces: Any) -> str:
        """Joins what a macro, a block or a block `set` has written."""
        kept, length = [], 0
        for piece in pieces:
            length = self.budget.admit(length + len(piece))
            kept.append(piece)
        self.budget.copy(length)
        return "".join(kept)

    @jinja2.pass_context
    def _read(self, context: Context, value: Any) -> Any:
        """For a value that is printed or compared."""
        if type(value) is not float and not (isinstance(value, str) and len(value) < 128):
            self.budget.copy(self.budget.size(value))
        return value

    @jinja2.pass_context
    def _joined(self, context: Context, parts: list[Any]) -> str:
        self.budget.copy(sum(map(self.budget.size, parts)))
        return (jinja2.runtime.markup_join if context.eval_ctx.autoescape else jinja2.runtime.str_join)(parts)

    @jinja2.pass_context
    def _filtered(self, context: Context, value: Any, name: str, /, *arguments: Any, **named: Any) -> Any:
        return self.call_filter(name, value, arguments, named, context, context.eval_ctx)

    def call_filter(
        self, name: str, value: Any, args: Any = None, kwargs: Any = None, context: Any = None, eval_ctx: Any = None
    ) -> Any:
        budget = self.budget
        budget.spend(_FILTER)
        if name in _FREE:
            return super().call_filter(name, value, args, kwargs, context, eval_ctx)
        if name in ("join", "sum") and not isinstance(value, Sized):
            value = list(value)
        if isinstance(value, Sized) and not isinstance(value, jinja2.Undefined):
            budget.size(value)
            budget.spend(len(value) // (64 if name in _QUICK else 1))
        if args or kwargs or name in ("wordwrap", "striptags"):
            budget.foresee(name, value, args or (), kwargs or {})
        return budget.made(super().call_filter(name, value, args, kwargs, context, eval_ctx))

    def call_test(self, name: str, value: Any, args: Any = None, *more: Any, **named: Any) -> Any:
        self.budget.copy(sum(map(self.budget.size, args or ())))
        return super().call_test(name, value, args, *more, **named)

    def call(self, context: Context, function: Any, /, *arguments: Any, **named: Any) -> Any:
        budget = self.budget
        budget.spend(_CALL)
        method = getattr(function, "__wrapped__", function)  # Jinja wraps `format`.
        owner = None if isinstance(function, Macro | jinja2.Undefined) else getattr(method, "__self__", None)
        if isinstance(owner, str | bytes | int | list | tuple):
            arguments = tuple(list(each) if isinstance(each, Iterator) else each for each in arguments)
            budget.copy(budget.size(owner))
            given = {key: value for key, value in named.items() if key not in ("_loop_vars", "_block_vars")}
            if method.__name__ == "join" and len(arguments) == 1:
                budget.foresee("join", arguments[0], [owner], {})
            else:
                budget.foresee(method.__name__, owner, arguments, given)
        value = super().call(context, function, *arguments, **named)
        return value if isinstance(owner, dict) and method.__name__ == "get" else budget.made(value)

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        budget, sequence = self.budget, (str, bytes, list, tuple)
        if operator == "+" and isinstance(left, sequence) and isinstance(right, sequence):
            size = budget.admit(budget.size(left) + budget.size(right))
            budget.copy(size if isinstance(left, str | bytes) else ITEM * (len(left) + len(right)))
            budget.remember(value := super().call_binop(context, operator, left, right), size)
            return value
        if operator == "%" and isinstance(left, str | bytes):
            budget.foresee("%", left, right if isinstance(right, tuple) else [right], {})
        for items, times in ((left, right), (right, left)) if operator == "*" else ():
            if isinstance(items, sequence) and isinstance(times, int):
                self._repeat(len(items) * times)
        return budget.made(super().call_binop(context, operator, left, right))


def prose_sandbox(budget: Budget) -> Sandbox:
    """Quoted values are rounded and escaped. There are no comments, because `{#` occurs in ordinary text."""

    def quoted(value: Any) -> str:
        if isinstance(getattr(value, "__self__", None), dict):
            raise jinja2.UndefinedError(f"there is nothing called '{value.__name__}'")
        text = numerals.number(value) if value is None or isinstance(value, float) else str(value)
        budget.spend(len(text) // 4)
        return markdown.escape(text)

    sandbox = MeteredSandbox(budget, finalize=quoted, comment_start_string="\0#", comment_end_string="#\0")
    sandbox.trim_blocks = False
    return sandbox
