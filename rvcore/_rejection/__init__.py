"""Rejection sampling. The mathematics is in docs/methods/envelopes.md.

Set-up: `problem` holds the `target` and, in one dimension, its `target_fit`, which `blur`
and `sweep` check. `build` makes an envelope for it, and `family_search` chooses among proposals.

There are four kinds of `envelope`. `under_distribution` and `under_multivariate` are multiples of
a proposal, whose bounds come from `supremum`, `multivariate_supremum` and `simplex_supremum`, with
`limits`. `boxes` is constant on each of many cells, which `steps` lays out in one dimension and
`box_tree` in several, with `sampled_box_tree` for a black box. `fitted` makes its own proposal,
and `routes` chooses between that and boxes. `proof` bounds f by interval arithmetic, for
`under_distribution` and `boxes`.

Drawing: `loop` lays out blocks of candidates, and `acceptance` accepts or rejects them.
"""
