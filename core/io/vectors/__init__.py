"""Reading and writing tables, with or without geometry, in every vector format that GDAL has."""

from .reading import read_vectors
from .table import VectorTable, coordinate_columns, plain_cells, typed_column
from .writing import write_vectors

__all__ = [
    "VectorTable",
    "coordinate_columns",
    "plain_cells",
    "read_vectors",
    "typed_column",
    "write_vectors",
]
