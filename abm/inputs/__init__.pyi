from .companions import digest_of_file as digest_of_file
from .graphs import read_graph as read_graph
from .table import Row as Row
from .table import read_groups as read_groups
from .table import read_matrix as read_matrix
from .table import read_table as read_table
from .text import read_text as read_text
