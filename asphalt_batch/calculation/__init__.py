"""What every source computes with. Each module imports only those listed before it.

terms          Column arithmetic that remembers how it was done.
rows           One sheet's rows, as masks and terms.
emissions      Where a source puts its results.
local_factors  The same, with a country's own factors in place of the published ones.
source         What a source declares: its sheet, its rules and its calculation.
results        Running every source, and laying the results out as tables.
"""
