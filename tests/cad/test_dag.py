import json

import networkx
import pytest
import sympy

import cad

x = sympy.Symbol("x")


@pytest.fixture
def dag():
    dag = cad.Dag("all")
    fold = dag.add(dag.ROOT, cad.Node("fold", "even", (x > 0,), 2))
    dag.add(fold, cad.Node("substitution", "square", jacobian=2 * x, multiplicity=3))
    dag.add(dag.ROOT, cad.Node("split", "less", multiplicity=-1))
    return dag


def test_weights_and_jacobians_multiply_along_a_path(dag):
    assert [(leaf.path, leaf.multiplicity, leaf.jacobian) for leaf in dag.leaves()] == [
        (("all", "even", "square"), 6, 2 * x),
        (("all", "less"), -1, 1),
    ]


def test_a_shared_step_counts_once_for_each_path(dag):
    dag.link(3, 2)
    assert [leaf.multiplicity for leaf in dag.leaves()] == [6, -3]


def test_cycles_and_unknown_parents_are_refused(dag):
    with pytest.raises(ValueError, match="cycle"):
        dag.link(2, 1)
    with pytest.raises(KeyError):
        dag.add(9, cad.Node("split", "lost"))


def test_networkx_reads_the_json(dag):
    data = json.loads(dag.to_json())
    graph = networkx.node_link_graph(data, edges="edges")
    assert data["version"] == 1
    assert set(graph.edges) == set(dag.graph.edges)
    assert graph.nodes[1]["condition"] == ["x > 0"]
    assert graph.nodes[2]["jacobian"] == "2*x"


def test_orbits():
    assert cad.orbits([-1, 0, 1], lambda k: [k, -k]) == ((-1, 1), (0,))
    with pytest.raises(ValueError, match="out of its class"):
        cad.orbits([0, 1], lambda k: [k, -k])
