"""The common scales of answers in English, and the rank of each word on them.

Ranks only order the words. On a scale with two poles, opposite answers have opposite ranks.
"""

import html
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from sparseprec._input.tables.cells import clean_name, is_number

# In these lists ">" stands before a higher answer, and "|" between answers of one rank.
DEGREES = (
    "slightly|a little|a bit|mildly > somewhat|tend to|partly|partially|more or less "
    "> moderately|fairly|rather > mostly|quite|mainly|generally > > very|strongly|highly|very much "
    "> very strongly > extremely|completely|totally|entirely|definitely|absolutely|fully"
)
POLES = (
    "disagree > agree",
    "dissatisfied|unsatisfied > satisfied",
    "inaccurate > accurate",
    "unlikely > likely",
    "unimportant > important",
    "untrue|false > true",
    "untrue of me > true of me",
    "unlike me > like me",
    "uncharacteristic > characteristic",
    "uncharacteristic of me > characteristic of me",
    "unhappy > happy",
    "uncomfortable > comfortable",
    "difficult|hard > easy",
    "negative > positive",
    "oppose > support|favor|favour",
    "disapprove > approve",
    "unconfident > confident",
    "uninterested > interested",
    "unconcerned > concerned",
    "unfamiliar > familiar",
    "useless > useful",
    "unhelpful > helpful",
    "ineffective > effective",
    "bad > good",
)
NEUTRAL = "neutral|neither|undecided|uncertain|unsure|not sure|neither nor|mixed|indifferent"
LADDERS = (
    "no|n|false > maybe > yes|y|true",
    "definitely not|definitely no > probably not|probably no > might or might not|maybe|possibly"
    "|unsure|not sure > probably|probably yes > very probably > definitely|definitely yes",
    "never > almost never|hardly ever > very rarely|very seldom > rarely|seldom|infrequently "
    "> once in a while > occasionally > sometimes|some of the time > about half the time "
    "> fairly often > often|frequently|quite often > very often|very frequently "
    "> usually|most of the time > almost always|nearly always "
    "> always|all the time|all of the time",
    "none of the time > a little of the time|rarely > some of the time "
    "> a good bit of the time|often > most of the time > all of the time",
    "not at all > several days > more than half the days|over half the days > nearly every day",
    "never > yearly|once a year > less than monthly|less than once a month > monthly|once a month "
    "> a few times a month|several times a month > weekly|once a week > a few times a week"
    "|several times a week|2-3 times a week > 4-6 times a week > daily or almost daily "
    "> daily|every day|once a day > several times a day",
    "not at all|none at all|none|very slightly or not at all > very little > a little|a little bit"
    "|slightly > somewhat|some > moderately|a moderate amount > quite a bit|quite a lot "
    "> a lot|much|very > very much|a great deal > extremely|completely",
    "none|absent > minimal|very mild > mild > moderate > moderately severe > severe > very severe "
    "> extreme",
    "terrible > very poor|very bad > poor|bad > below average > fair|average|acceptable "
    "> above average > good > very good > excellent",
    "very low > low > medium|moderate|average > high > very high",
    "much worse > worse > somewhat worse > slightly worse > about the same|the same|no change "
    "> slightly better > somewhat better > better > much better",
)
NO_ANSWER = (
    "don't know|do not know|I don't know|dk|not sure|unsure|can't say|cannot say|can't choose"
    "|no opinion|no answer|not answered|no response|refused|refusal|declined|decline to answer"
    "|prefer not to say|prefer not to answer|I prefer not to say|I prefer not to answer"
    "|rather not say|not applicable|does not apply|inapplicable|iap|n/a|na|not asked|skipped"
    "|missing|unknown|not stated|not ascertained|don't know/refused|don't know/not sure"
)
_LABEL, _NUMBER = r"(?P<label>[^\W\d_][^\d;|\t]*?)", r"(?P<number>[+-]?\d{1,3})"
NUMBERED = (
    re.compile(rf"[(\[]?{_NUMBER}(?P<mark>\s*[-\u2013\u2014=:.)\]_]+\s*|\s*\(|\s+){_LABEL}"),
    re.compile(rf"{_LABEL}(?P<mark>\s*[=:(\[]\s*|\s*[-\u2013]\s+|(?<=\w)-|\s+){_NUMBER}[)\]]?"),
)


class Scale(NamedTuple):
    ranks: dict[str, float]
    # The words of the lower pole, such as "disagree", if there are two poles.
    lower: frozenset[str] = frozenset()


class Numbered(NamedTuple):
    """An answer such as "5 - Agree". In "5 days" no mark stands between number and label."""

    number: float
    label: str
    is_marked: bool


@lru_cache(maxsize=4096)
def key(answer: str) -> str:
    """Return an answer without what varies from one writer to the next: case, spaces, commas."""
    # Survey tools leave the markup of a label in the export.
    text = html.unescape(re.sub(r"</?[a-z][^<>]*>", "", answer))
    text = unicodedata.normalize("NFKC", clean_name(text)).casefold()
    return text if is_number(text) else re.sub(r"[\s_.,;'\u2019/()-]", "", text) or text


def _steps(ladder: str) -> list[list[str]]:
    return [step.strip().split("|") for step in ladder.split(">")]


def _two_poles(poles: str) -> Scale:
    lows, highs = _steps(poles)
    ranks: dict[str, float] = dict.fromkeys(NEUTRAL.split("|"), 0)
    lower = set()
    for rank, degrees in enumerate(_steps(DEGREES), 1):
        for sign, words in ((-1, lows), (1, highs)):
            said = [text for d in degrees for w in words for text in (d + w, w + d)]
            ranks |= dict.fromkeys(said, sign * rank)
            lower |= set(said) if sign < 0 else set()
    for high in highs:
        pairs = [pair for low in lows for pair in ((low, high), (high, low))]
        ranks |= {f"neither {a} {nor} {b}": 0 for a, b in pairs for nor in ("nor", "or")}
        # With one pole, the lowest answers deny it.
        ranks |= {f"not at all {high}": -9.5, f"not {high} at all": -9.5, f"not {high}": -4.5}
        ranks |= {f"not {degree} {high}": -0.5 for degree in ("very", "so", "too")}
    return Scale({key(word): rank for word, rank in ranks.items()}, frozenset(map(key, lower)))


@lru_cache(maxsize=1)
def scales() -> list[Scale]:
    """Return the scales. Of those that hold all of a column's words, the earliest is meant."""
    ladders = [
        Scale({key(word): rank for rank, words in enumerate(_steps(ladder)) for word in words})
        for ladder in LADDERS
    ]
    return ladders + list(map(_two_poles, POLES))


@lru_cache(maxsize=1)
def _known() -> frozenset[str]:
    return frozenset(word for scale in scales() for word in scale.ranks)


_NO_ANSWER = frozenset(map(key, NO_ANSWER.split("|")))


def is_no_answer(answer: str) -> bool:
    found = numbered(answer)
    return key(found.label if found else answer) in _NO_ANSWER


def is_known(answer: str) -> bool:
    return key(answer) in _known()


def numbered(answer: str) -> Numbered | None:
    text = clean_name(answer).replace("\u2212", "-") if len(answer) < 200 else ""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in NUMBERED)), None)
    return found and Numbered(float(found["number"]), found["label"], not found["mark"].isspace())


def is_answer(cell: str) -> bool:
    """Tell a cell that is an answer by itself, whatever else its column holds."""
    if len(cell) > 200 or not any(map(str.isalpha, cell)):
        return False
    found = numbered(cell)
    return is_known(cell) or (found is not None and is_known(found.label))
