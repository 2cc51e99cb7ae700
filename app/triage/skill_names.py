"""Finds the studio's skills in a ticket's words, by their names and by related products."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.triage.terms import SEARCHED_CHARACTERS, words

_SYNONYMS = (
    ("wordpress", "wp"),
    ("javascript", "js"),
    ("typescript", "ts"),
    ("node", "nodejs"),
    ("react", "reactjs"),
    ("vue", "vuejs"),
    ("rails", "rubyonrails"),
    ("postgres", "postgresql"),
    ("go", "golang"),
    ("dotnet", "aspnet", "c#"),
    ("kubernetes", "k8s"),
    ("database", "databases", "db"),
    ("devops", "ops", "sysadmin", "hosting", "infrastructure"),
)
"""Each row holds names for one skill, without spaces or punctuation. The first is its key."""

_NARROWER = {
    "wordpress": "woocommerce elementor gutenberg divi yoast wpml wpadmin contactform7 acf",
    "laravel": "livewire eloquent statamic",
    "symfony": "shopware sulu contao",
    "php": "wordpress laravel symfony drupal typo3 joomla magento prestashop craftcms phpmyadmin",
    "python": "django flask fastapi wagtail",
    "ruby": "rails",
    "java": "springboot tomcat",
    "react": "nextjs gatsby redux jsx",
    "vue": "nuxt nuxtjs",
    "node": "npm expressjs nestjs strapi",
    "javascript": "react vue node angular svelte jquery typescript webpack vite",
    "css": "scss sass tailwind bootstrap stylesheet",
    "frontend": "css html javascript",
    "backend": "php python ruby java dotnet",
    "sql": "mysql mariadb postgres sqlite",
    "database": "sql mongodb redis",
    "devops": "docker kubernetes nginx apache linux aws dns ssl tls cloudflare plesk cpanel",
    "design": "figma mockup wireframe",
    "seo": "sitemap robotstxt searchconsole",
}
"""For each skill, the products and narrower skills that its holders usually know."""

_EVERYDAY_WORDS = frozenset(
    words("go c r less make express swift rust react spring craft ghost support content test")
)
"""Names that are also ordinary words. They count only when written with a capital."""
_COMMANDS = frozenset({"go", "make", "test", "support", "less"})
"""Those of them that often open a sentence, where a capital says nothing."""

_LONGEST_NAME = 3
"""In words, as in "Ruby on Rails"."""

_KEYS = {name: names[0] for names in _SYNONYMS for name in names}
_BROADER = {term: skill for skill, terms in _NARROWER.items() for term in terms.split()}


@dataclass(frozen=True, slots=True)
class Mention:
    """A skill of the studio, and the words of a ticket that point to it."""

    skill: str
    term: str
    is_own_name: bool
    """False if the words name a relative of the skill, as WooCommerce is of WordPress."""


class SkillNames:
    """An index of a studio's skills, by every name that they go by."""

    def __init__(self, skills: Iterable[str]) -> None:
        self._skills = {_key(words(skill)): skill for skill in sorted(skills, reverse=True)}

    def in_label(self, label: str) -> Mention | None:
        """Return the skill that a whole label stands for."""
        return self._mention(words(label))

    def in_text(self, text: str) -> Mention | None:
        """Return the most specific skill that a text mentions, and of equals the first.

        "PHP error in Laravel" mentions Laravel, because Laravel is a kind of PHP.
        """
        mentions = list(self._mentions(text[:SEARCHED_CHARACTERS]))
        implied = {key for each in mentions for key in _lineage(_key(words(each.skill)))[1:]}
        for mention in mentions:
            if _key(words(mention.skill)) not in implied:
                return mention
        return None

    def _mentions(self, text: str) -> Iterator[Mention]:
        """Yield every mention of a skill in the text, in order. A longer name wins."""
        found = words(text)
        for start in range(len(found)):
            for length in range(_LONGEST_NAME, 0, -1):
                mention = self._mention(found[start : start + length])
                if mention is not None and _is_used_as_name(mention.term, text):
                    yield mention
                    break

    def _mention(self, phrase: list[str]) -> Mention | None:
        """Return the studio's nearest skill to the one that these words name, if any."""
        own_key = _key(phrase)
        for key in _lineage(own_key):
            if key and key in self._skills:
                return Mention(self._skills[key], " ".join(phrase), key == own_key)
        return None


def _key(phrase: list[str]) -> str:
    """Return what all spellings of a name share, such as "Node.js", "NodeJS" and "node"."""
    joined = "".join(phrase)
    return _KEYS.get(joined, joined)


def _lineage(key: str) -> list[str]:
    """Return a name and the ever broader skills that it belongs to."""
    lineage = [key]
    while lineage[-1] in _BROADER:
        lineage.append(_BROADER[lineage[-1]])
    return lineage


def _is_used_as_name(term: str, text: str) -> bool:
    """Tell "the Go service" from "please go ahead"."""
    if term not in _EVERYDAY_WORDS:
        return True
    before = r"\w\s+" if term in _COMMANDS else r"\b"
    return re.search(rf"{before}{term.capitalize()}\b", text) is not None
