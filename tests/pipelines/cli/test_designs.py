"""What `init` makes of a table's columns."""

from pathlib import Path

import pytest
import yaml

from statspec.pipelines import run
from statspec.pipelines.cli.starter import write_starter
from support import CASES, case_data, rng, write

pytestmark = pytest.mark.usefixtures("folder")


def suggested(data):
    spec = write_starter(data)
    assert run(spec).status == "ok"
    steps = yaml.safe_load(spec.read_text("utf-8"))["steps"]
    return [{key: value for key, value in each.items() if key != "data"} for each in steps.values()][1:]


@pytest.mark.parametrize(
    ("name", "first"),
    [
        (
            "reaction",
            "type: mixed_model, response: Reaction, predictors: [Days], random: [{group: Subject, slopes: [Days]}]",
        ),
        ("sleep", "type: t_test, response: extra, subject: ID, group: group"),
        ("therapy", "type: repeated_anova, response: value, subject: id, within: [phase, hour], between: [treatment]"),
        ("machines", "type: repeated_anova, response: score, subject: Worker, within: [Machine]"),
        ("births", "type: logistic_regression, response: low, predictors: [age]"),
        ("chicks", "type: anova, response: weight, factors: [feed]"),
        ("teeth", "type: t_test, response: len, group: supp"),
        ("vision", "type: contingency, factors: [right, left], count: Freq"),
        ("hair", "type: contingency, factors: [sex, hair], count: people"),
        ("lung", "type: survival, time: time, status: status, event: 2, group: sex"),
    ],
)
def test_known_designs(name, first):
    assert suggested(CASES / f"data/{name}.csv")[0] == yaml.safe_load(f"{{{first}}}")


def test_an_identifier_is_known_by_its_pattern_whatever_its_name():
    case_data("reaction").rename({"Subject": "Vp", "Days": "Tag"}).write_csv("study.csv")
    (only,) = suggested(Path("study.csv"))
    assert only["response"] == "Reaction" and only["random"][0]["group"] == "Vp"


def test_columns_before_and_after_are_paired():
    rows = "".join(f"{100 + 7 * row},{a:.1f},{b:.1f}\n" for row, (a, b) in enumerate(rng().normal(120, 9, (12, 2))))
    steps = suggested(write("made_up.csv", "patient,bp_pre,bp_post\n" + rows))
    assert steps[0] == {"type": "t_test", "columns": ["bp_post", "bp_pre"]} and "patient" not in str(steps)


def test_a_folder_is_a_file_for_each_subject():
    for number, times in enumerate(rng().normal(500, 40, (6, 8))):
        write(f"raw/p{number}.csv", "task,rt\n" + "".join(f"{'ab'[i % 2]},{t:.1f}\n" for i, t in enumerate(times)))
    assert suggested(Path("raw")) == [
        {"type": "repeated_anova", "response": "rt", "subject": "file_id", "within": ["task"]}
    ]
