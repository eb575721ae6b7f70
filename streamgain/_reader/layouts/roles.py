"""What a column, or a kind of row, is to a meter: a register, in a direction."""

import collections
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from ..text.channels import EXPORT, IMPORT
from .layout import LOAD, Column

Key = TypeVar("Key")


class Role(NamedTuple):
    meter: str = ""  # The meter's name, if a table has several side by side.
    direction: int = IMPORT
    register: str = ""

    def within(self, other: "Role") -> "Role":
        """Combine two roles, such as a column's role and that of a row's label."""
        return Role(
            f"{self.meter} {other.meter}".strip(),
            min(self.direction, other.direction),
            f"{self.register} {other.register}".strip(),
        )


def roles_of(
    columns: Mapping[Key, Column], title: Callable[[Key], str] | None = None
) -> dict[Key, Role]:
    """Fill in what a layout leaves unsaid. Labels are their own titles.

    Each of several columns of load is a meter, and each of several that add is a register.
    """
    counts, found = collections.Counter(column.role for column in columns.values()), {}
    for key, column in columns.items():
        if column.role in LOAD:
            name, role = title(key) if title else str(key), column.role
            several = counts[role] + counts["load"] * (role == "add") > 1
            meter = name if several and role == "load" and title else ""
            register = name if several and role != "load" else ""
            found[key] = Role(
                meter if column.meter is None else column.meter,
                EXPORT if role == "subtract" else IMPORT,
                register if column.register is None else column.register,
            )
    return found


def columns_of(
    roles: Mapping[Key, Role], title: Callable[[Key], str] | None = None
) -> dict[Key, Column]:
    """Undo `roles_of`, with as little said as can be."""
    netted = {role.meter for role in roles.values() if role.direction == EXPORT}
    plain = {
        key: Column(LOAD[2 if direction == EXPORT else bool(register or meter in netted)])
        for key, (meter, direction, register) in roles.items()
    }
    implied = roles_of(plain, title)
    return {
        key: Column(
            plain[key].role,
            None if role.meter == implied[key].meter else role.meter,
            None if role.register == implied[key].register else role.register,
        )
        for key, role in roles.items()
    }
