"""The language of model formulas, such as `log(y) ~ x * C(g) + poly(z, 2)`.

1. `syntax.parse` reads the text, once, into a `terms.Formula`: terms that are products of
   `expressions`. No later step reads text, and nothing is run as Python.
2. `design.Design.learn` fixes on one table what depends on the data: levels, centres and bases.
3. `Design.matrix` computes the design matrix of any rows, in numpy.
"""
