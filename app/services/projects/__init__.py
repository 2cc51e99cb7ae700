"""Projects beside tickets: allocations, the hours that they got, and the outlook."""
