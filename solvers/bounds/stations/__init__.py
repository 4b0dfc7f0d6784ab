"""Branch and bound on *loads*: the few sums of powers through which links interact, such as what a station receives.

"Boxes of loads" in docs/certificate.md has the argument, and these files use its symbols.

`loads.py` finds a network's loads, and `box.py` defines a box of them. `load_boxes.py` is the way in: it bounds, trims
and splits boxes. To bound one, `bounding.py` calls these in turn:

- `outline.py` finds the region that the box leaves each link.
- `lagrangian.py` gives the bound at some multipliers, from each link's least value in `link.py`.
- `ascent.py` improves the multipliers, with `dual_model.py` and `quadratic.py`.

`shrink.py` then cuts off the parts of a box that its bound rules out, and `split.py` chooses where to split the rest.
No proof rests on `ascent.py`, `dual_model.py`, `quadratic.py` or `split.py`: a poor choice there only costs time.
"""
