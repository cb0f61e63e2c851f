ON_DATA = {
    "transform": {"filter": "x > -100", "derive": {"w": "y / z"}},
    "describe": {"columns": ["x", "y", "a"]},
    "summary_table": {"columns": ["x", "y", "b"], "group": "a", "medians": "y"},
    "check": {"expect": "y IS NULL OR y > -100"},
}
SILENT = [*ON_DATA]
