from rvcore._base.types import Array, Floats

def highest_nearby(
    first_child: Array, axis: Array, boxes: Floats, margin: float, points: Floats, values: Floats
) -> tuple[Floats, Array]: ...
