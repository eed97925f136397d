"""The general kernels: any number of flips and any memory, by look-up or elimination."""
