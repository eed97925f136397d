"""A GLDPC code drawn in networkx, and decoded with a schedule of your own."""

import networkx as nx
import numpy as np

import codes
import iterative

# Tanner's construction: a bit for each edge of a graph, and a Hamming code at each vertex.
skeleton = nx.random_regular_graph(7, 16, seed=1)
graph = nx.Graph()
graph.add_nodes_from((f"c{vertex}" for vertex in sorted(skeleton)), code=codes.hamming(7, 4))
for bit, edge in enumerate(skeleton.edges):
    for vertex in edge:
        graph.add_edge(f"c{vertex}", bit, position=graph.degree(f"c{vertex}"))
code = codes.TannerCode(graph)
print(f"n = {code.n}, k = {code.k}, girth {code.girth}")
code.draw().figure.savefig("gldpc_graph.png")

frames, sigma = 1000, 1.1
rng = np.random.default_rng(1)
sent = code.encode(rng.integers(0, 2, (frames, code.k)))
llr = 2 * (1 - 2.0 * sent + sigma * rng.standard_normal(sent.shape)) / sigma**2
bits = np.array([code.bits(check) for check in code.checks])


def near_weak_bits(state):
    """A mask (frames, checks) of the checks that are unsatisfied or have an unreliable bit."""
    return ~state.satisfied | (abs(state.app[:, bits]).min(axis=-1) < 4)


outwards = [[f"c{vertex}" for vertex in ring] for ring in nx.bfs_layers(skeleton, 0)]
for name, schedule in [
    ("layered", "layered"),
    ("out and back", outwards + outwards[-2:0:-1]),
    ("near weak bits", near_weak_bits),
    ("least reliable first", iterative.LeastReliableFirst()),
]:
    result = iterative.IterativeDecoder(code, schedule=schedule, polish=False).decode(llr)
    errors = (result.word != sent).any(axis=1).sum()
    print(f"{name}: {errors} of {frames} frames wrong, {result.updates.mean():.1f} updates a frame")
print("Wrote gldpc_graph.png")
