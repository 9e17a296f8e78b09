"""Animals far more varied than real ones, made in milliseconds, to train networks on.

It shares the names and rough sizes of its vessels with the demo animal, and no equations: the
flow is drawn and not pumped, and the tree is solved in the frequency domain. Times are drawn for
a pig, and `Body.pace` scales them to the species.
"""
