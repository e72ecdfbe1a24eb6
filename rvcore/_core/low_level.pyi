from rvcore._base.types import Floats

SIGNATURES: list[str]

def call(capsule: object, form: int, points: Floats) -> Floats: ...
