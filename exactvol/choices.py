"""The values that options may take. The command line's help reads them, so nothing heavy is imported here."""

# Each engine's name, and the module that holds its `ENGINE`. The planner asks them in this order.
ENGINES = {
    "placing": "exactvol.engines.placing.engine",
    "triangulation": "exactvol.engines.triangulation.engine",
    "delaunay": "exactvol.engines.triangulation.delaunay",
    "lawrence": "exactvol.engines.lawrence.engine",
    "descent": "exactvol.engines.descent",
    "fourier": "exactvol.engines.fourier.engine",
    "blocks": "exactvol.engines.blocks.engine",
    "symmetry": "exactvol.engines.symmetry",
}
METHODS = ("auto", *ENGINES)
MEASURES = ("euclidean", "lattice", "ambient")
CAPS = ("declared", "feasible")
WALKS = ("auto", "coordinate", "classic", "billiard")
