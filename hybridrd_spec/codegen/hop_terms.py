"""Movement that reads the state or the time, as formulas of the counts in the two boxes at a face."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.coefficients import confined
from hybridrd_spec.codegen.gates import gates_in
from hybridrd_spec.codegen.hop_places import changing_symbols, with_firm_jumps
from hybridrd_spec.codegen.pulses import may_be_pulse
from hybridrd_spec.symbolic.network import Network, Species, boxes_of, entered, total_of


@dataclass(frozen=True)
class HopTerms:
    """A `hop` rule has `rates`, and any other has the rest."""

    rates: list[Expr] = field(default_factory=list)  # out and back
    diffusion: list[Expr] = field(default_factory=list)  # at the face; or in both boxes, if it reads data
    taxis: list[tuple[Expr, Expr]] = field(default_factory=list)  # a coefficient, and the difference across the face
    gates: list[Expr] = field(default_factory=list)  # see `gates`

    @property
    def formulas(self) -> list[Expr]:
        return [*self.rates, *self.diffusion, *(formula for pair in self.taxis for formula in pair)]

    @property
    def free_symbols(self) -> set[Symbol]:
        return set().union(*(formula.free_symbols for formula in self.formulas))


def most_gates(rules: dict[str, HopTerms]) -> int:
    return max((len(terms.gates) for terms in rules.values()), default=0)


def at_face(coordinate: Symbol) -> Symbol:
    return Symbol(f"face({coordinate.name})")


def _into_box_entered(network: Network) -> dict[Symbol, Symbol]:
    symbols = [*(Symbol(own.name) for own in network.variables), *network.spatial_symbols]
    return {symbol: entered(symbol.name) for symbol in symbols}


def _into_nearest_box(network: Network) -> dict[Symbol, Expr]:
    """Beyond an open side, a pool is as it is in the last box."""
    axes = zip(network.builtins.position, network.builtins.spacing, network.shape, strict=True)
    return {x: sympy.Min(sympy.Max(x, step / 2), size * step - step / 2) for x, step, size in axes}


def _reads_both_boxes(node: Basic, forth: dict[Symbol, Symbol]) -> bool:
    read = node.free_symbols
    return any(forth.get(symbol) in read for symbol in read)


def _beside_differences(node: Basic, forth: dict[Symbol, Symbol]) -> Iterator[Expr]:
    """In each product, the factors that stand beside those which read one value in both boxes."""
    comparing = [part for part in node.args if _reads_both_boxes(part, forth)]
    if comparing and node.is_Mul:
        yield sympy.Mul(*(part for part in node.args if part not in comparing))
    for part in comparing:
        yield from _beside_differences(part, forth)


def _pool_shares(network: Network) -> dict[Symbol, Expr]:
    pools = [own for own in network.species if own.well_mixed]
    shares = {Symbol(own.name): confined(total_of(own.name) / boxes_of(own.name), own.region) for own in pools}
    shares = {pool: share.xreplace(_into_nearest_box(network)) for pool, share in shares.items()}
    return shares | {entered(pool.name): share.xreplace(_into_box_entered(network)) for pool, share in shares.items()}


def _gates(formulas: list[Expr], biases: list[Expr], network: Network) -> list[Expr]:
    """On a fine lattice even a strong taxis hardly changes the rates, so what multiplies a difference is one too."""
    changing = changing_symbols(network)
    gates = [gate for formula in formulas for gate in gates_in(formula, changing)]
    gates += [own for own in biases if may_be_pulse(own, changing)]
    places = {symbol for own in network.spatial_symbols for symbol in (own, entered(own.name))}
    beside_time = places.union(changing - network.timed_symbols)  # the horizon sees to gates in the time alone
    return [gate for gate in dict.fromkeys(gates) if not beside_time.isdisjoint(gate.free_symbols)]


def _fitted_terms(own: Species, network: Network) -> HopTerms:
    units = {other.name: network.builtins.volume if other.rate is None else 1 for other in network.variables}
    shares = _pool_shares(network)
    means = {Symbol(name): (Symbol(name) + entered(name)).xreplace(shares) / unit / 2 for name, unit in units.items()}

    def on_both_sides(formula: Expr) -> list[Expr]:
        """Data is known only in the boxes."""
        if formula.free_symbols.isdisjoint(network.spatial_symbols.difference(network.builtins.position)):
            return [formula.xreplace(means | {x: at_face(x) for x in network.builtins.position})]
        beyond = {symbol: entered(symbol.name) for symbol in network.spatial_symbols}
        return [formula.xreplace(means), formula.xreplace(means | beyond)]

    def mean_of(sides: list[Expr]) -> Expr:
        return sympy.Add(*sides) / len(sides)

    # A gradient may grow from nothing with the value that has it.
    pushes = [coefficient * Symbol(name) for name, coefficient in own.taxis.items()]
    gates = _gates([own.diffusion, *pushes], list(own.taxis.values()), network)
    return HopTerms(
        diffusion=on_both_sides(own.diffusion),
        taxis=[
            (mean_of(on_both_sides(coefficient)), (entered(name) - Symbol(name)) / units[name])
            for name, coefficient in own.taxis.items()
        ],
        gates=[side for gate in gates for side in on_both_sides(gate)],
    )


def _hop_rule_terms(hop: Expr, network: Network) -> HopTerms:
    forth, shares, rule = _into_box_entered(network), _pool_shares(network), with_firm_jumps(hop, network)
    swapped = forth | {there: here for here, there in forth.items()}
    out, gates = rule.xreplace(shares), _gates([rule], list(_beside_differences(rule, forth)), network)
    return HopTerms(rates=[out, out.xreplace(swapped)], gates=[gate.xreplace(shares) for gate in gates])


def find_hop_terms(network: Network) -> dict[str, HopTerms]:
    """By the name of each species or field that has a rule."""
    terms = {}
    for own in network.variables:
        if own.hop is not None:
            terms[own.name] = _hop_rule_terms(own.hop, network)
        elif network.has_rule(own):
            terms[own.name] = _fitted_terms(own, network)
    return terms
