"""The trained triage model: TF-IDF features and two linear maps, held as plain arrays.

Prediction needs only NumPy, so an API process never loads scikit-learn, and a stored model holds no
code.
"""

import io
import json
import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.triage.terms import TicketText, terms

MIN_EXAMPLES = 30
"""No model is trained on fewer finished tickets than this."""

Floats = NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Example:
    """A finished ticket to learn from. Its skill or its time may be unknown."""

    request: TicketText
    skill: str | None
    minutes: float | None


@dataclass(frozen=True, slots=True)
class Reading:
    """A ticket's text as a sparse TF-IDF vector of unit length."""

    rows: list[int]
    values: Floats

    def through(self, weights: Floats) -> Floats:
        """Multiply the vector by a matrix of weights, whose last row is the intercept."""
        scores: Floats = self.values @ weights[self.rows] + weights[-1]
        return scores


@dataclass(frozen=True, slots=True)
class Model:
    """Predicts a ticket's skill and its time from its text."""

    vocabulary: dict[str, int]
    rarity: Floats
    """Each term's inverse document frequency."""
    skills: list[str]
    skill_weights: Floats
    """A column for each skill."""
    size_weights: Floats
    """One column, for the logarithm of minutes; none if too few tickets were timed."""
    sharpness: float = 1.0
    """Scales the skills' scores so that their softmax is the chance of being right."""
    within_double: float = 0.0
    """The share of held-out tickets that took between half and twice the guess."""

    def read(self, request: TicketText) -> Reading:
        """Turn a ticket's text into the vector that the predictions take."""
        counts = Counter(self.vocabulary[t] for t in terms(request) if t in self.vocabulary)
        rows = list(counts)
        values = (1 + np.log(np.array(list(counts.values()), np.float32))) * self.rarity[rows]
        return Reading(rows, values / (math.sqrt(values @ values) or 1.0))

    def skill(
        self, reading: Reading, among: Container[str] | None = None
    ) -> tuple[str, float] | None:
        """Return the likeliest of the skills in `among`, and the chance that it is right."""
        allowed = [at for at, skill in enumerate(self.skills) if among is None or skill in among]
        if not allowed:
            return None
        scores = self.sharpness * reading.through(self.skill_weights)
        odds = np.exp(scores - scores.max())
        best = allowed[int(odds[allowed].argmax())]
        return self.skills[best], float(odds[best] / odds.sum())

    def minutes(self, reading: Reading) -> float | None:
        """Return the median time that such a ticket takes, or None if no times were learned."""
        if not self.size_weights.size:
            return None
        return math.exp(reading.through(self.size_weights)[0])

    def to_bytes(self) -> bytes:
        """Pack the model as a compressed NumPy archive, for the database."""
        words = [list(self.vocabulary), self.skills, self.sharpness, self.within_double]
        archive = io.BytesIO()
        np.savez_compressed(
            archive,
            words=np.frombuffer(json.dumps(words).encode(), np.uint8),
            rarity=self.rarity,
            skill_weights=self.skill_weights,
            size_weights=self.size_weights,
        )
        return archive.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Unpack a model that `to_bytes` packed."""
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            vocabulary, skills, sharpness, within_double = json.loads(arrays["words"].tobytes())
            return cls(
                {term: row for row, term in enumerate(vocabulary)},
                arrays["rarity"],
                skills,
                arrays["skill_weights"],
                arrays["size_weights"],
                sharpness,
                within_double,
            )
