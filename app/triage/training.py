"""Fits the triage model with scikit-learn. Only jobs and commands import this module."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.svm import LinearSVC, LinearSVR

from app.triage.model import MIN_EXAMPLES, Example, Floats, Model
from app.triage.terms import terms

_HELD_OUT_SHARE = 0.2
# With these two, the weights stay under 10 MB in each API process.
_MAX_TERMS = 30_000
_MAX_SKILLS = 64
_SHARPNESSES = np.geomspace(0.25, 8, 31)


@dataclass(frozen=True, slots=True)
class Tuning:
    """Holds the settings of training.

    The defaults are those that `benchmarks/triage.py --tune` chooses.
    """

    c: float = 0.3
    """How closely both support-vector machines follow the examples."""
    half_life: float = 0.5
    """The share of the history after which an example counts half."""


@dataclass(frozen=True, slots=True)
class Accuracy:
    """Says how a model did on tickets that it had not seen.

    A figure is None if there were none to try.
    """

    skill_share: float | None
    log_error: float | None
    within_double: float | None


DEFAULT_TUNING = Tuning()


def train(
    examples: Sequence[Example], tuning: Tuning = DEFAULT_TUNING
) -> tuple[Model, Accuracy] | None:
    """Learn from examples, oldest first; None if they are too few.

    A trial model that has not seen the newest examples is tried on them. That gives the accuracy
    and the confidences of the final model, which learns from all.
    """
    skilled = sum(example.skill is not None for example in examples)
    timed = sum(example.minutes is not None for example in examples)
    if max(skilled, timed) < MIN_EXAMPLES:
        return None
    older, newest = _hold_out_newest(examples)
    trial = fit(older, tuning)
    accuracy = evaluate(trial, newest)
    model = replace(
        fit(examples, tuning),
        sharpness=_calibrate(trial, newest),
        within_double=accuracy.within_double or 0.0,
    )
    return model, accuracy


def fit(examples: Sequence[Example], tuning: Tuning) -> Model:
    """Fit a model to examples, oldest first, with more weight on the recent ones.

    It is not calibrated.
    """
    vectorizer = TfidfVectorizer(
        analyzer=terms, min_df=2, max_features=_MAX_TERMS, sublinear_tf=True
    )
    vectors = vectorizer.fit_transform(example.request for example in examples)
    ages = np.linspace(1, 0, len(examples))
    recency = 0.5 ** (ages / tuning.half_life)
    recency /= recency.mean()
    with warnings.catch_warnings():
        # A fit that stops just short of its tolerance is still a good one.
        warnings.simplefilter("ignore", ConvergenceWarning)
        skills, skill_weights = _fit_skills(vectors, examples, recency, tuning.c)
        size_weights = _fit_sizes(vectors, examples, recency, tuning.c)
    vocabulary = {term: row for row, term in enumerate(vectorizer.get_feature_names_out())}
    return Model(
        vocabulary, vectorizer.idf_.astype(np.float32), skills, skill_weights, size_weights
    )


def evaluate(model: Model, examples: Sequence[Example]) -> Accuracy:
    """Measure how well a model predicts these examples."""
    hits, errors = [], []
    for example in examples:
        reading = model.read(example.request)
        if example.skill and (guess := model.skill(reading)):
            hits.append(guess[0] == example.skill)
        if example.minutes and (minutes := model.minutes(reading)):
            errors.append(abs(math.log(minutes / example.minutes)))
    return Accuracy(_mean(hits), _mean(errors), _mean([error <= math.log(2) for error in errors]))


def _mean(values: Sequence[float]) -> float | None:
    return sum(values) / len(values) if values else None


def _hold_out_newest(examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
    """Split examples into the older ones to learn from, and the newest fifth to test on.

    Examples with a skill, a time or both are split apart, since imported history may be timed and
    recent work not.
    """
    kinds = [(example.skill is None, example.minutes is None) for example in examples]
    room = {kind: count * (1 - _HELD_OUT_SHARE) for kind, count in Counter(kinds).items()}
    older: list[Example] = []
    newest: list[Example] = []
    for example, kind in zip(examples, kinds, strict=True):
        if room[kind] > 0:
            older.append(example)
        else:
            newest.append(example)
        room[kind] -= 1
    return older, newest


def _fit_skills(
    vectors: Any, examples: Sequence[Example], recency: Any, c: float
) -> tuple[list[str], Floats]:
    """Fit a linear support-vector classifier, and return its skills and their weights."""
    counts = Counter(example.skill for example in examples if example.skill)
    skills = sorted(skill for skill, count in counts.most_common(_MAX_SKILLS) if count > 1)
    rows = [row for row, example in enumerate(examples) if example.skill in skills]
    if len(rows) < MIN_EXAMPLES // 2:
        return [], np.zeros((0, 0), np.float32)
    if len(skills) == 1:
        return skills, np.zeros((vectors.shape[1] + 1, 1), np.float32)
    answers = [examples[row].skill for row in rows]
    fitted = LinearSVC(C=c, random_state=0).fit(vectors[rows], answers, recency[rows])
    weights = np.vstack([fitted.coef_.T, fitted.intercept_])
    if len(skills) == 2:  # Two classes get one column, positive for the second.
        weights = np.hstack([-weights, weights])
    return skills, np.ascontiguousarray(weights, np.float32)


def _fit_sizes(vectors: Any, examples: Sequence[Example], recency: Any, c: float) -> Floats:
    """Fit a linear support-vector regression to log minutes, and return its weights."""
    timed = {row: example.minutes for row, example in enumerate(examples) if example.minutes}
    if len(timed) < MIN_EXAMPLES // 2:
        return np.zeros((0, 0), np.float32)
    rows, logs = list(timed), np.log(list(timed.values()))
    # The intercept is regularised too, so centre first: unknown words then give the median.
    median = np.median(logs)
    fitted = LinearSVR(C=c, random_state=0).fit(vectors[rows], logs - median, recency[rows])
    return np.append(fitted.coef_, fitted.intercept_ + median).astype(np.float32)[:, None]


def _calibrate(model: Model, examples: Sequence[Example]) -> float:
    """Return the factor on scores that makes the true skills likeliest (temperature scaling)."""
    known = [example for example in examples if example.skill in model.skills]
    if not known:
        return 1.0
    scores = np.array([model.read(one.request).through(model.skill_weights) for one in known])
    truth = scores[np.arange(len(known)), [model.skills.index(str(one.skill)) for one in known]]
    margins = scores - truth[:, None]
    losses = [np.logaddexp.reduce(scale * margins, axis=1).sum() for scale in _SHARPNESSES]
    return float(_SHARPNESSES[np.argmin(losses)])
