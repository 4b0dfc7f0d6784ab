"""From the rows of a CSV file or an Excel sheet to variables.

`parsing` turns the rows into a `Table`, once: it alone decides what is a title, a header and a row label. `layouts`
and `long_layout` turn a `Table` into variables. `cells` knows how numbers are spelt, and `names` what a header's names
mean. `writing` goes the other way, from a network to rows.
"""
