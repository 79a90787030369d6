"""Two import contracts that import-linter lacks. pyproject.toml names them."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


def _source_of(module):
    path = Path(*module.split(".")).with_suffix(".py")
    return path.read_text("utf-8") if path.exists() else ""


class _ListsFaults(Contract):
    def check(self, graph, verbose):
        faults = sorted(self.faults(graph))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


class NoCircle(_ListsFaults):
    """Unlike `acyclic_siblings`, this sees a circle through a package's own `__init__`."""

    def faults(self, graph):
        importers = {name: graph.find_modules_that_directly_import(name) for name in graph.modules}
        try:
            TopologicalSorter(importers).prepare()
        except CycleError as error:
            yield " -> ".join(error.args[1])


class ThroughInit(_ListsFaults):
    """A package's modules are its own, but for those that it `offers` whole."""

    offers = fields.SetField(subfield=fields.StringField())

    def faults(self, graph):
        for module in graph.find_descendants("jaxfou") - self.offers:
            if graph.find_children(module):
                continue
            package, _, name = module.rpartition(".")
            # A function that is named after its module is offered, and looks like the module.
            is_function = f"def {name}(" in _source_of(module)
            for importer in graph.find_modules_that_directly_import(module):
                lines = graph.get_import_details(importer=importer, imported=module)
                if is_function and all(module not in line["line_contents"] for line in lines):
                    continue
                if not f"{importer}.".startswith(f"{package}."):
                    yield f"{importer} -> {module}: import from {package}"
