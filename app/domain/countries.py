"""Says how a country's working days differ from a plain week, by the `holidays` library."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import holidays
from holidays.constants import DE_FACTO
from holidays.registry import COUNTRIES, FINANCIAL

_NAMES = tuple(name for names in (*COUNTRIES.values(), *FINANCIAL.values()) for name in names)


@dataclass(frozen=True)
class CountryYear:
    """One year of a country's or a region's days off and working weekends."""

    days_off: Mapping[date, str]
    """The name of each."""
    weekend_workdays: frozenset[date]
    """Days that are worked to make up for a long holiday."""
    workweek: frozenset[int]
    """The weekdays that are not the weekend, Monday being 0."""


@lru_cache(maxsize=512)
def country_year(country: str, subdivision: str | None, year: int) -> CountryYear:
    """Look up a year. Its days off are the public holidays, and days that the law treats alike."""
    known = holidays.country_holidays(country)
    categories = {known.default_category, *({DE_FACTO} & set(known.supported_categories))}
    found = holidays.country_holidays(
        country,
        subdiv=subdivision,
        # A day can be worked for a holiday of the year before or after.
        years=range(year - 1, year + 2),
        categories=categories,
        language="en_US" if "en_US" in known.supported_languages else None,
    )
    return CountryYear(
        days_off={day: name for day, name in found.items() if day.year == year},
        weekend_workdays=frozenset(day for day in found.weekend_workdays if day.year == year),
        workweek=frozenset(range(7)).difference(found.weekend),
    )


def known_country(text: str) -> str:
    """Return the library's spelling of a country's code, or raise ValueError if it is unknown."""
    if (name := _spelled(text, _NAMES)) is None:
        raise ValueError(f"country {text!r} is unknown; use an ISO 3166 code, such as DE")
    return name


def known_subdivision(country: str, text: str) -> str:
    """Return the library's spelling of a country's region, or raise ValueError if it is unknown."""
    known = holidays.country_holidays(country)
    if (name := _spelled(text, [*known.subdivisions, *known.subdivisions_aliases])) is not None:
        return name
    try:
        holidays.country_holidays(country, subdiv=text)  # It still takes some former codes.
    except NotImplementedError:
        choices = ", ".join(known.subdivisions) or "none"
        raise ValueError(f"subdivision {text!r} is unknown; {country} has {choices}") from None
    return text


def _spelled(text: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if name.casefold() == text.casefold()), None)
