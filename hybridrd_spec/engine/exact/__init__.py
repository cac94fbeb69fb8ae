"""Single events: the method `ssa`, and the stochastic part of `hybrid`.

On a lattice, events are found by *trials*, which come somewhat faster than the events could. A trial picks a *token*
from a table at random, and fires the event that it stands for with the odds that make the rate exact. Trials come at a
constant rate, so their number is drawn once. At each build of the tables, the counts decide how each part is treated:

- A dense species has tokens in each box, for a count somewhat above the present one. Most hops then change no table.
- A sparse species has one token for each particle, which moves with it, since nearly every hop enters an empty box.
- A reaction of a sparse species is tried on those tokens, as if its partners had their largest counts.
- Any other reaction, or one for which that would waste too many trials, has tokens in each box.
- A box whose reactions are far faster than most has no tokens, but a place in a short list.

A large network is split into groups, and an event bounds anew only those that read a count which it changed by much.
"""
