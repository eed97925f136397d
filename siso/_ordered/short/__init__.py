"""Algorithm 1 for short searches, on 16 blocks at once.

What Algorithm 1 returns depends only on where it stops: every pattern up to that *cut* has been
queried, and every other one is in the tail. So the patterns can be visited in an order that all
lanes share, and the cut found afterwards.

`trellis` writes the energy as flips of the likeliest word, and `atoms` ranks the single flips or
bursts. `runs` lists their combinations, `weighing` sums those, and `cut` finds where the rules
stop. `blocks` joins these steps, and `kernels` runs them for the engine and for `decode`.
"""
