"""What users call the classes of `siso`. These are strings, so that --help need not load numba."""

COMPONENTS = {
    "sogrand": "TailCalibratedSOGRAND",
    "covered-sogrand": "CoveredSOGRAND",
    "vector-sogrand": "VectorSOGRAND",
    "memoryless-sogrand": "MemorylessSOGRAND",
    "exact-map": "ExactMAP",
    "chase-pyndiah": "ChasePyndiah",
}
BLOCK_DECODERS = {
    **COMPONENTS,
    "hamming-grand": "HammingGRAND",
    "orbgrand": "ORBGRAND",
    "orbgrand-ai": "ORBGRANDAI",
    "exact-block-product": "ExactBlockProduct",
}
