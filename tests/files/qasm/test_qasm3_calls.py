"""The fast path against the reference parser."""

import random

import openqasm3
import pytest
from openqasm3 import ast

from qiskit_replica.files.qasm.qasm3_calls import parse_program
from qiskit_replica.files.qasm.qasm3_loops import child_nodes

FACTORS = ["1", "007", "2.", "0.25", "1e-3", "1.E+2", "pi", "-3", "-dt", ".5", "1_0", "π", "(1+k)"]
OPERANDS = ["q[0]", "q[12]", "q", "$3", " a ", "q[k]", "q[0:-1]", "q[{0, 1}]", "q[-1]"]
OTHERS = [
    "reset q;",
    "barrier q;",
    "qubit r;",
    "c[0] = measure q[0];",
    "let a = q[{0, 1}];",
    "gphase(0.1);",
    "array[int, 2, 2] w = {{1, 2}, {3, 4}};",
    'include "x q; {h q;.inc";',
    "gate step(t) a { rx(t) a; h a; }",
    "#pragma note x q; h q; {\n",
    "pragma x q;\n",
]
HEADS = ["for int k in {0, 1}", "for int k in [0:2]", "if (c[{0}] == 1)", "if (c)", "while (c)"]


def call(rng):
    if rng.random() < 0.5:
        return rng.choice(["h q;", "rx(-pi / 4) q[0];"])

    def angle():
        return rng.choice(["*", " / ", "/", " * ", "+"]).join(
            rng.choices(FACTORS, k=rng.randint(1, 2))
        )

    angles = rng.choice([" ", " ", f"({angle()}) ", f"({angle()}, {angle()})"])
    operands = ",".join(rng.choices(OPERANDS[: rng.choice([5, 5, 9])], k=rng.randint(1, 2)))
    start = rng.choice(["", "", "", "", "", "", "inv @ ", "\n@note x q; }\n"])
    return f"{start}{rng.choice(['h', 'rx', 'zz', 'step', 'U'])}{angles}{operands};"


def statement(rng, depth):
    if not depth or rng.random() < 0.4:
        return call(rng)
    head = rng.choice(HEADS)
    text = f"{head} {body(rng, depth - 1)}"
    if head.startswith("if") and rng.random() < 0.5:
        text += f" else {body(rng, depth - 1)}"
    return text if rng.random() < 0.8 else f"box {{ {text} }}"


def body(rng, depth):
    if rng.random() < 0.5:
        return statement(rng, depth)
    return "{" + " ".join(statement(rng, depth) for _ in range(rng.randint(0, 2))) + "}"


def lines_of_calls(node):
    if isinstance(node, ast.QuantumGate):
        return [node.span.start_line]
    return [line for child in child_nodes(node) for line in lines_of_calls(child)]


@pytest.mark.parametrize("seed", range(24))
def test_generated_programs_give_the_parsers_tree(seed):
    rng = random.Random(seed)
    parts = [rng.choice(OTHERS) if rng.random() < 0.3 else statement(rng, 2) for _ in range(6)]
    text = "".join(
        part + rng.choice(["", "\n\n\t", "h q;", " h q; ", "\nh q;\n"]) for part in parts
    )
    found, expected = parse_program(text, "generated"), openqasm3.parse(text)
    assert found == expected
    assert lines_of_calls(found) == lines_of_calls(expected)


@pytest.mark.parametrize(
    ("text", "parsed_calls"),
    [
        ("#pragma braket verbatim\nbox{\nh $0;\nrz(pi*-0.5) $1;\n}\n#pragma braket result x", 0),
        ("for int k in {0, 1} h q; h q;", 1),
        ("@note\nh q; h q;", 1),
        ("if (c)\n@note ;\nh q; h q;", 2),
        ("cal { h q; h q; }", 2),
    ],
)
def test_only_what_is_in_doubt_is_handed_over(monkeypatch, text, parsed_calls):
    parse, parsed = openqasm3.parse, []
    monkeypatch.setattr(openqasm3, "parse", lambda source: parsed.append(source) or parse(source))
    assert parse_program(text, "example") == parse(text)
    assert parsed[0].count("h ") + parsed[0].count("rz") == parsed_calls
