"""Answers in words give the table of their numbers, or an error that asks for their order."""

import json

import numpy as np
import pytest
from survey_table import AGREEMENT, ITEMS, assert_holds, in_words, said

from sparseprec import InputError

SCALES = [
    "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
    "Strongly Disagree|Somewhat Disagree|Undecided|Somewhat Agree|Strongly Agree",
    "Disagree strongly|Disagree a little|Neither agree, nor disagree|Agree a little|Agree strongly",
    "STRONGLY_DISAGREE|disagree | NEUTRAL|Agree.|StronglyAgree",
    "Never|Rarely|Sometimes|Often|Always",
    "<b>Never</b>&nbsp;|Rarely|Sometimes|Often|Always",
    "Never|Almost never|Sometimes|Fairly often|Very often",
    "Never|Sometimes|About half the time|Most of the time|Always",
    "Very dissatisfied|Dissatisfied|Neither satisfied nor dissatisfied|Satisfied|Very satisfied",
    "Not at all satisfied|Slightly satisfied|Moderately satisfied|Very satisfied"
    "|Extremely satisfied",
    "Very Inaccurate|Moderately Inaccurate|Neither Accurate Nor Inaccurate|Moderately Accurate"
    "|Very Accurate",
    "Not at all|A little bit|Moderately|Quite a bit|Extremely",
    "None|Mild|Moderate|Severe|Very severe",
    "Poor|Fair|Good|Very good|Excellent",
    "1 - Strongly disagree|2 - Disagree|3 - Neutral|4 - Agree|5 - Strongly agree",
    "Never (1)|Rarely (2)|Sometimes (3)|Often (4)|Always (5)",
    "1 Never|2 Rarely|3 Sometimes|4 Often|5 Always",
    "1=nie|2=selten|3=manchmal|4=oft|5=immer",
    "1 (not at all)|2|3|4|5 (very much)",
    "1. Dull|2|3|4|5. Lively",
]
UNKNOWN = ["nie", "selten", "manchmal", "oft", "immer"]


@pytest.mark.parametrize("layout", [{}, {"sep": ";"}, {"sep": "\t", "index": True}], ids=str)
@pytest.mark.parametrize("scale", SCALES)
def test_the_common_scales(read, scale, layout):
    table = read(in_words(scale.split("|")).to_csv(**{"index": False} | layout))
    assert_holds(table)
    assert table.ordinal == table.names


def test_no_and_yes_are_0_and_1(read):
    assert_holds(read((ITEMS > 3).replace({True: "YES", False: "no"}).to_csv()), ITEMS > 3)
    assert_holds(read((ITEMS > 3).to_csv()), ITEMS > 3)


@pytest.mark.parametrize("unused", [1, 2, 3, 4, 5])
def test_a_step_that_nobody_chose_in_one_column_keeps_its_place(read, unused):
    items = ITEMS.assign(A2=ITEMS.A2.replace(unused, unused % 5 + 1))
    assert_holds(read(in_words(items=items).to_csv(index=False)), items)


def test_five_and_seven_steps_in_one_file(read):
    seven = [*AGREEMENT[:2], "Somewhat disagree", "Neutral", "Somewhat agree", *AGREEMENT[3:]]
    longer = ITEMS.assign(N2=np.arange(80) * 3 % 7 + 1)
    words = in_words().assign(N2=in_words(seven, longer).N2)
    assert_holds(read(words.to_csv(index=False)), longer)


def test_no_answer_is_missing(read):
    words, expected = in_words(), ITEMS.astype(float)
    for i, cell in enumerate(["Don\u2019t know", "", "N/A", "Prefer not to say", "-99"]):
        words.iloc[i, i], expected.iloc[i, i] = cell, np.nan
    with pytest.raises(InputError, match=r"Line 6, column 'N2' holds '-99'.*--na"):
        read(words.to_csv(index=False))
    table = read(words.to_csv(index=False), na=["-99"])
    assert_holds(table, expected)
    assert "'Prefer not to say' for missing values" in said(table)


def test_a_misspelt_answer_is_named(read):
    words = in_words()
    words.iloc[7, 1] = "Agre"
    with pytest.raises(InputError, match="Line 9, column 'A2' holds 'Agre'"):
        read(words.to_csv(index=False))


@pytest.mark.parametrize("more", [{}, {"age": np.arange(80) % 9 + 20.5, "bmi": ITEMS.A1 + 0.5}])
def test_an_unknown_order_is_asked_for_and_the_flag_gives_it(run, more):
    content = in_words(UNKNOWN).assign(**more).to_csv(index=False)
    code, _, err = run(content, *(["--columns", "A1:N2"] if more else []))
    assert (code, "--levels" in err, "'manchmal'" in err) == (1, True, True)
    flags = ["--json", "--columns", "A1:N2"]
    answer = json.loads(run(content, "--levels", ",".join(UNKNOWN).upper(), *flags)[1])
    expected = json.loads(run(ITEMS.to_csv(index=False), *flags)[1])
    assert answer["data_precision"] == expected["data_precision"]


def test_given_levels_win_and_may_hold_commas_and_numbers(read):
    assert_holds(read(in_words().to_csv(), levels=[",".join(AGREEMENT[::-1])]), 6 - ITEMS)
    words = ["no, never", "2", "3", "4", "yes, always"]
    assert_holds(read(in_words(words).to_csv(), levels=["a,b", " < ".join(words)]))
    with pytest.raises(InputError, match="two or more different answers"):
        read(in_words().to_csv(), levels=["low,Low"])


def test_a_side_column_of_words_is_fitted_only_on_request(read):
    content = ITEMS.assign(smoker=np.where(ITEMS.A1 > 2, "yes", "no"), town=list("abcd") * 20)
    table = read(content.to_csv(index=False))
    assert_holds(table)
    assert "'smoker': answers in words" in said(table)
    table = read(content.to_csv(index=False), keep=["smoker"])
    assert_holds(table, ITEMS.assign(smoker=ITEMS.A1 > 2))
    assert table.ordinal == ("smoker",)
    with pytest.raises(InputError, match=r"order of the answers 'a', 'b', 'c', 'd' in 'town'"):
        read(content.to_csv(index=False), keep=["town"])


def test_doses_and_numbered_names_are_no_answers(read):
    others = {"dose": ["5 mg", "10 mg"] * 40, "area": ["1 - North", "2 - South"] * 40}
    assert_holds(read(in_words().assign(**others).to_csv(index=False)))


def test_a_title_and_a_note_around_a_table_of_words(read):
    content = "Our survey\n\n" + in_words().to_csv(index=False) + "Collected in May\n"
    assert_holds(read(content))
    table = read(in_words().to_csv(index=False, header=False))
    np.testing.assert_array_equal(table.values, ITEMS)


def test_items_with_their_own_words_need_an_order_each(read):
    words = ITEMS.apply(lambda column: column.map(lambda x: column.name + "abcde"[x - 1]))
    with pytest.raises(InputError, match="--levels"):
        read(words.to_csv(index=False))
    levels = [",".join(name + step for step in "abcde") for name in ITEMS]
    assert_holds(read(words.to_csv(index=False), levels=levels))


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        (AGREEMENT, "--columns"),
        (["no", "no", "yes", "yes", "yes"], "--columns"),
        (["Oslo", "Rome", "Lima", "Bonn", "Pune"], "--levels"),
    ],
)
def test_the_numbers_of_a_plain_table_are_fitted_alone_as_in_the_first_release(read, words, flag):
    numbers = ITEMS[["A1", "A2"]].add_suffix("x") + 0.5
    table = read(in_words(words).join(numbers).to_csv(index=False))
    assert_holds(table, numbers)
    assert flag in said(table)


def test_words_beside_numbers_are_fitted_when_the_columns_are_chosen(read):
    numbers = ITEMS[["A1", "A2"]].add_suffix("x") + 0.5
    table = read(in_words().join(numbers).to_csv(index=False), columns=["*"])
    assert_holds(table, ITEMS.join(numbers))


def test_an_id_that_looks_like_numbered_answers_stays_out(read):
    assert_holds(read(ITEMS.assign(id=["1", "2", "2", "3 - Agree"] * 20).to_csv(index=False)))
