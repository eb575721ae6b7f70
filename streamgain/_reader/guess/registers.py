"""Which of some columns, or kinds of row, are one meter's registers, and in which direction."""

from collections.abc import Sequence

from ..intervals import counts
from ..layouts.roles import Role
from ..options import ReadOptions
from ..text import channels, words
from ..text.channels import EXPORT, IMPORT, ParsedTitle, Quantity
from ..text.vocabulary import WORDS


def stated(texts: Sequence[str], options: ReadOptions) -> dict[int, Role]:
    """Return the roles that --add and --subtract give, by the index of the text."""
    return {i: Role("", direction, texts[i]) for i, direction in options.directions(texts).items()}


def combine(texts: Sequence[str], overlapping: bool = True) -> dict[int, Role]:
    """Return the roles of the texts that make up the net load, or none if they are no registers.

    A total is taken in place of its tariffs, unless `overlapping` is False, which says that they
    never share a time with it.
    """
    titles = channels.describe_own(dict(enumerate(texts)))
    if any(title.tariff for title in titles.values()):
        titles = {i: t._replace(tariff=t.tariff or t.maybe_tariff) for i, t in titles.items()}
    marked = [title for title in titles.values() if title.direction or title.tariff]
    owners = list(dict.fromkeys(title.owner for title in marked))
    slots = {(t.direction or IMPORT, t.tariff, t.quantity is Quantity.POWER) for t in marked}
    if len(slots) == len(marked):
        meters = {"": [*owners, ()]}
    else:  # A meter with no name is the whole site's, and the others are its parts.
        meters = {" ".join(owner): [owner] for owner in ([()] if () in owners else owners)}
    generating = any(map(channels.names_generation, texts))
    found: dict[int, Role] = {}
    for meter, names in meters.items() if marked else ():
        group = {i: t for i, t in titles.items() if t.owner in names and (t.electric or t.tariff)}
        chosen = _of_meter(texts, _in_one_quantity(group), generating, overlapping)
        if not chosen:
            return {}
        for i in chosen:
            direction, tariff = titles[i].direction or IMPORT, titles[i].tariff
            found[i] = Role(meter if len(meters) > 1 else "", direction, " ".join(tariff))
    if len(found) == 1 and not titles[min(found)].unit:
        others = (title for i, title in titles.items() if i not in found)
        return found if all(title.electric or title.tariff for title in others) else {}
    return dict(sorted(found.items()))


def _in_one_quantity(titles: dict[int, ParsedTitle]) -> dict[int, ParsedTitle]:
    """Keep the titles of energy, or those of power if energy lacks a direction that is needed."""
    energy = {i: title for i, title in titles.items() if title.quantity is not Quantity.POWER}
    power = {i: title for i, title in titles.items() if title.quantity is not Quantity.ENERGY}
    exports = [EXPORT in (title.direction for title in kind.values()) for kind in (energy, power)]
    imports = any(title.direction != EXPORT for title in energy.values())
    return energy if imports and exports[0] >= exports[1] else power


def _of_meter(
    texts: Sequence[str], titles: dict[int, ParsedTitle], generating: bool, overlapping: bool
) -> list[int]:
    plain = [i for i, title in titles.items() if not (title.direction or title.tariff)]
    named = [i for i in plain if words.names_load(texts[i]) or words.has(texts[i], "whole")]
    exports = [i for i, title in titles.items() if title.direction == EXPORT]
    imports = [i for i in titles if i not in plain + exports]
    bought = any(title.direction == IMPORT for title in titles.values())
    separate = [i for i in imports if WORDS["separate"].intersection(titles[i].tariff)]
    # Beside what is bought or made, the consumption is all of the site's, and is the load itself.
    whole = any(words.has(texts[i], "whole") for i in named) and not separate
    if whole or (named and (bought or (generating and exports))):
        return named if len(named) == 1 else []
    if not bought:
        imports += named or plain
    sides = [_distinct(texts, titles, side, overlapping) for side in (imports, exports)]
    return sides[0] + sides[1] if sides[0] and bool(sides[1]) == bool(exports) else []


def _distinct(
    texts: Sequence[str], titles: dict[int, ParsedTitle], side: list[int], overlapping: bool
) -> list[int]:
    """Choose registers of one direction that count nothing twice, or none if that is in doubt."""
    side = [i for i in side if not counts.is_named(texts[i])] or side
    if overlapping and any(not titles[i].tariff for i in side):
        side = [i for i in side if WORDS["separate"].issuperset(titles[i].tariff[:1])]
    side = [i for i in side if not WORDS["phases"].intersection(titles[i].tariff)] or side
    return side if len({titles[i].tariff for i in side}) == len(side) else []
