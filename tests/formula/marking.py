"""The indicators that the table of operations names for a formula, before any is simplified."""

from cubature_cli.features.indicators import Indicator, loci_of


def indicators(formula):
    """A kink on the same curve as a jump is part of that jump."""
    loci = [locus for node in formula.order if node.variables and node.args for locus in loci_of(node)]
    jumps = {(each.node, each.part) for each in loci if each.kind == "jump"}
    kept = (each for each in loci if each.kind != "kink" or (each.node, each.part) not in jumps)
    return list(dict.fromkeys(Indicator(each.node, each.kind, each.part) for each in kept))
