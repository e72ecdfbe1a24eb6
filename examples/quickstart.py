"""A million draws from a density given only as a formula."""

import rvcore as rv

d = rv.from_pdf(lambda x: x**2 * (1 - x) ** 2, support=(0, 1))
x = d.sample(1_000_000, rng=42)

print(f"mean {x.mean():.4f} (exact: 0.5), variance {x.var():.5f} (exact: {1 / 28:.5f})")
print(f"one draw in 1e15 lies below {d.ppf(1e-15):.3e}")
print(f"{d.accuracy}, drawn with {rv.simd_level()}")
