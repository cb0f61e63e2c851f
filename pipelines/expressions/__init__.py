"""The language of `filter`, `derive`, `where` and `expect`.

Text is parsed to a tree. Each node then gets a type, and its values from a Polars expression on those of its parts.
"""

from .evaluation import Calculator, Condition, Expression, check_summary, check_types, columns_in
from .tree import ExpressionError

__all__ = ["Calculator", "Condition", "Expression", "ExpressionError", "check_summary", "check_types", "columns_in"]
