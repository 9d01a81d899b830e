"""Writing fields by their names in the standard."""

from functools import cache

from fix.spec.names import field_tag


def encode(**fields: object) -> str:
    """`encode(Symbol="ACME", Text=None)` is "55=ACME" and SOH. None and "" are left out.

    What is written for every order uses an f-string of `tags` instead, which is four times faster.
    """
    return "".join(
        [f"{tag_of(name)}={value}\x01" for name, value in fields.items() if value not in (None, "")]
    )


@cache
def tag_of(name: str) -> str:
    if tag := field_tag(name):
        return tag
    raise ValueError(f"the dictionaries have no field {name}")
