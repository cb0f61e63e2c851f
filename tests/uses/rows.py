ON_DATA = {
    "transform": {"filter": "x > -100", "derive": {"w": "y / z"}},
    "describe": {"columns": ["x", "y", "a"]},
    "check": {"expect": "y IS NULL OR y > -100"},
}
SILENT = [*ON_DATA]
