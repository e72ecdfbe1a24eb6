"""A proposal that is fitted to a density in several dimensions, with or without a box.

A `chart` maps the support to coordinates in which `modes` finds the mass, by `climbing`. A
`mixture` of t laws starts with a component on each mode. Then `ratio_search` finds where it falls
short and `tuning` mends that, in turns, as `fitting` directs. The result is `under_mixture`.
"""
