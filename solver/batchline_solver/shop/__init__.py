"""Where every part and machine stands, as one fold over what has happened.

`state` has the types, `events` what can happen, and `fold.apply` the one way to change a state.
Nothing here reads a clock, does I/O or knows protobuf. Times are milliseconds since 1970 and
quantities are decimals in the item's unit, so that neither depends on an instance's scale.
"""
