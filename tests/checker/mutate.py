"""Break the checker in one place at a time, and see that a test fails: `make mutate`.

    python -m tests.checker.mutate [MODULE ...]

The tests are collected once. Each mutant is a fork in which one function's code is replaced, so no
file changes. A survivor must be explained in survivors.toml, and an explanation must have one.
"""

import ast
import copy
import importlib
import os
import resource
import sys
import tomllib
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

HERE = Path(__file__).parent
PACKAGE = HERE.parents[1] / "cmbench" / "checker"
# These call the solvers or take seconds. Every other file in this folder takes part.
SLOW = [
    "test_certificate.py",
    "test_forger.py",
    "test_forger_choices.py",
    "test_forger_covers.py",
    "test_forger_questions.py",
    "test_reader.py",
]
MARGINS = {"U", "_TINY"}
OPPOSITES = {"min": "max", "max": "min", "all": "any", "any": "all", "maximum": "minimum"}
WRAPPERS = {"abs", "rescaled", "sort"}
CPU_SECONDS, BYTES = 20, 4 * 2**30
SURVIVED, OUT_OF_TIME = "survived", "ran out of time"


def replacements(node):
    """Yield (what is changed, the node to put in its place)."""
    text = ast.unparse(node) if isinstance(node, ast.expr | ast.Expr) else ""
    match node:
        case ast.Expr(value=ast.Call(func=ast.Name(id="require"), args=[condition, _])):
            yield f"do not require {ast.unparse(condition)}", ast.Pass()
        case ast.Expr(value=ast.Call()):
            yield f"skip {text}", ast.Pass()
        case ast.If(test=test) | ast.IfExp(test=test):
            never = copy.copy(node)
            never.test = ast.Constant(False)
            yield f"never {ast.unparse(test)}", never
        case ast.BoolOp(values=values):
            for kept in values:
                yield f"{text} -> {ast.unparse(kept)}", kept
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            for kept in (node.left, node.right):
                yield f"{text} -> {ast.unparse(kept)}", kept
        case ast.BinOp(op=ast.Add() | ast.Sub()) if not isinstance(node.right, ast.Constant):
            yield f"drop the last term of {text}", node.left
        case ast.BinOp(op=ast.Mult(), right=ast.Name(id=name)) if name in MARGINS:
            yield f"zero {text}", ast.Constant(0.0)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in OPPOSITES:
            other = copy.deepcopy(node)
            setattr(
                other.func, "id" if isinstance(node.func, ast.Name) else "attr", OPPOSITES[name]
            )
            yield f"{OPPOSITES[name]} in {text}", other
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in WRAPPERS:
            if node.args:
                yield f"unwrap {text}", node.args[0]
        case ast.UnaryOp(op=ast.USub()) if not isinstance(node.operand, ast.Constant):
            yield f"unwrap {text}", node.operand


@dataclass
class Mutant:
    module: str
    path: list[str]
    function: ast.FunctionDef
    target: ast.AST
    replacement: ast.AST
    name: str

    def install(self):
        """Swap the code inside the function object, which reaches every importer of it."""
        mutant = self

        class Swap(ast.NodeTransformer):
            def visit(self, node):
                return mutant.replacement if node is mutant.target else self.generic_visit(node)

        module = owner = importlib.import_module(f"cmbench.checker.{self.module}")
        for part in self.path:
            owner = getattr(owner, part)
        self.function.decorator_list, made = [], {}
        exec(
            ast.unparse(ast.fix_missing_locations(Swap().visit(self.function))), vars(module), made
        )
        owner = getattr(owner, "fget", owner)
        getattr(owner, "__wrapped__", owner).__code__ = made[self.function.name].__code__


def functions_in(holder, path=()):
    for node in holder.body:
        if isinstance(node, ast.FunctionDef):
            yield [*path, node.name], node
        elif isinstance(node, ast.ClassDef):
            yield from functions_in(node, (*path, node.name))


def mutants_of(module, file):
    seen = Counter()
    for path, function in functions_in(ast.parse(file.read_text("utf-8"))):
        for node in (inner for statement in function.body for inner in ast.walk(statement)):
            for change, replacement in replacements(node):
                seen[name := f"{path[-1]}: {change}"] += 1
                name += f" ({seen[name]})" if seen[name] > 1 else ""
                yield Mutant(module, path, function, node, replacement, name)


def first_failure(items, mutant):
    """Return the test that fails in a fork with this mutant, or else SURVIVED or OUT_OF_TIME."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
            resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
            warnings.simplefilter("ignore")
            if mutant is not None:
                mutant.install()
            for place, (item, following) in enumerate(zip(items, [*items[1:], None], strict=True)):
                if any(report.failed for report in runtestprotocol(item, False, following)):
                    os.write(writing, b"%d" % place)
                    os._exit(0)
            os.write(writing, b"%d" % len(items))
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        answer = pipe.read()
    if os.WIFSIGNALED(os.waitpid(child, 0)[1]):
        return OUT_OF_TIME
    if not answer:
        pytest.exit(f"could not run the mutant {mutant and mutant.name}", 2)
    return [*items, SURVIVED][int(answer)]


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, files):
        self.files, self.faults = files, []

    def pytest_runtestloop(self, session):
        items, tally = list(session.items), Counter()
        if session.testsfailed or not items or first_failure(items, None) != SURVIVED:
            pytest.exit("the tests do not pass even with no mutant", 2)
        explained = tomllib.loads((HERE / "survivors.toml").read_text("utf-8"))
        for module, file in self.files.items():
            items.sort(key=lambda item: module not in item.nodeid.partition("::")[2])
            reasons = dict(explained.get(module, {}))
            for mutant in mutants_of(module, file):
                outcome = first_failure(items, mutant)
                if outcome == SURVIVED and reasons.pop(mutant.name, None):
                    tally["explained"] += 1
                elif outcome == SURVIVED:
                    tally["unexplained"] += 1
                    self.complain(f"survived: [{module}] {mutant.name}")
                else:
                    tally["killed" if outcome != OUT_OF_TIME else OUT_OF_TIME] += 1
                    items.sort(key=lambda item: item is not outcome)  # It may kill the next too.
            for name in reasons:
                self.complain(f"explained, but no survivor: [{module}] {name}")
        print(f"{tally.total()} mutants:", ", ".join(f"{n} {end}" for end, n in tally.items()))
        return True

    def complain(self, fault):
        self.faults.append(fault)
        print(fault, flush=True)


def main(wanted):
    files = {
        ".".join(file.relative_to(PACKAGE).with_suffix("").parts): file
        for file in sorted(PACKAGE.rglob("*.py"))
    }
    if unknown := set(wanted) - set(files):
        sys.exit(f"no module {min(unknown)!r} in the checker; choose from: {', '.join(files)}")
    campaign = Campaign({name: files[name] for name in wanted or files})
    options = ["-qqs", "--noconftest", "--tb=no", "--assert=plain", "-pno:cacheprovider"]
    status = pytest.main([str(HERE), *options, *(f"--ignore={HERE / n}" for n in SLOW)], [campaign])
    sys.exit(status or bool(campaign.faults))


if __name__ == "__main__":
    main(sys.argv[1:])
