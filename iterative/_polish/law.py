"""The constants of the confidence law in `risk`. `benchmarks/fit_law.py` writes this file."""

# The weights of the features in each term of the missing weight
MISSING = {
    "rivals": {
        "one": -4.319,
        "rivals": 1.751,
        "slowness": 1.791,
        "retries": 0.366,
        "memory": 0.9427,
        "union": -0.0308,
    },
    "unseen": {
        "one": -10.55,
        "slowness": 1.557,
        "retries": -1.428,
        "searches": -0.7274,
        "union": 0.4274,
        "memory": 1.904,
        "union_with_memory": 0.2358,
        "distance": 1.072,
        "gained": 0.8893,
        "bursts": 3.704,
    },
    "chance": {"one": -6.153, "margin": -0.868, "slowness": 1.893},
}
# And in the logarithm of the number of bits in which a missing word differs
DISTANCE = {"one": -2.613, "distance": 0.918, "slowness": 0.3232, "checks": 0.5097}
# The chance that it differs at the weakest bit
WEAKEST_SHARE = 0.53
# Without a codeword, the messages overstate an LLR by this factor.
OVERSTATED = 4.08
# The frames that the law has seen
LONGEST = 16384
HIGHEST_ORDER = 3
