"""Maps of regions: reading their outlines, and drawing them."""
