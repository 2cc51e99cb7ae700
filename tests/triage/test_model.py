import random

import pytest

from app.triage.model import MIN_EXAMPLES, Example, Model
from app.triage.rules import Rule, Rulebook
from app.triage.terms import TicketText
from app.triage.training import train

KINDS = {
    "php": (["checkout", "cart", "coupon"], 240),
    "css": (["font", "colour", "margin"], 30),
    "devops": (["backup", "certificate", "disk"], 90),
}


def history(count, skills=tuple(KINDS), mislabelled=0.0):
    draw = random.Random(1)
    examples = []
    for _ in range(count):
        skill = draw.choice(skills)
        nouns, minutes = KINDS[skill]
        title = f"{draw.choice(['Fix', 'Check', 'Update'])} the {draw.choice(nouns)}"
        label = draw.choice(skills) if draw.random() < mislabelled else skill
        examples.append(Example(TicketText(title), label, minutes * draw.lognormvariate(0, 0.2)))
    return examples


def guess(model, title, among=None):
    reading = model.read(TicketText(title))
    return model.skill(reading, among), model.minutes(reading)


@pytest.mark.parametrize("skills", [("php",), ("php", "css"), tuple(KINDS)])
def test_a_stored_model_knows_the_skill_and_size_that_go_with_a_word(skills):
    model = Model.from_bytes(train(history(300, skills))[0].to_bytes())
    for skill in skills:
        nouns, usual = KINDS[skill]
        (found, _), minutes = guess(model, f"Fix the {nouns[0].upper()}")
        assert found == skill
        assert minutes == pytest.approx(usual, rel=0.25)


def test_confidence_is_the_chance_of_being_right():
    # 30% of labels are drawn afresh from three skills, so 70% + 10% are the true one.
    model, accuracy = train(history(2000, mislabelled=0.3))
    (_, confidence), _ = guess(model, "Fix the cart")
    assert confidence == pytest.approx(0.8, abs=0.08)
    assert accuracy.skill_share == pytest.approx(0.8, abs=0.06)


def test_only_a_skill_on_offer_is_guessed():
    model, _ = train(history(200))
    (skill, confidence), _ = guess(model, "Fix the cart", among={"css"})
    assert (skill, confidence < 0.1) == ("css", True)
    assert guess(model, "Fix the cart", among={"cobol"})[0] is None


def test_too_little_history_teaches_nothing():
    assert train(history(MIN_EXAMPLES - 1)) is None


def test_untimed_history_teaches_the_skill_alone():
    model, _ = train([Example(one.request, one.skill, None) for one in history(60)])
    (skill, _), minutes = guess(model, "Check the disk")
    assert (skill, minutes) == ("devops", None)


def test_a_keyword_matches_whole_words_in_any_case():
    book = Rulebook([Rule(keywords=("SSL", "log in"), skill="devops")])
    assert [hit.word for hit in book.hits(TicketText("Cannot LOG-IN"))] == ["log in"]
    assert book.hits(TicketText("A hassle-free catalog index")) == []


def test_labels_beat_keywords_and_a_clients_rule_beats_a_general_one():
    book = Rulebook(
        [
            Rule(keywords=("slow",), skill="in the description"),
            Rule(keywords=("cart",), skill="general"),
            Rule(keywords=("cart",), client="7", skill="own"),
            Rule(keywords=("cart",), client="8", skill="another client's"),
            Rule(labels=("Design",), skill="label"),
        ]
    )
    hits = book.hits(TicketText("Cart", "7", "It is slow", ("design",)))
    assert [hit.rule.skill for hit in hits] == ["label", "own", "general", "in the description"]
