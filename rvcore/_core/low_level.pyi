from .._types import Floats

SIGNATURES: list[str]

def call(capsule: object, points: Floats) -> Floats: ...
