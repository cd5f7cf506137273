import numpy as np

import abm


def test_a_vector_is_added_to_and_taken_from_each_row_of_an_array():
    rows, vector = np.array([[1.0, 2.0], [5.0, 7.0]]), abm.Vector(1, 3)
    assert (rows - vector).tolist() == [[0, -1], [4, 4]] == (-(vector - rows)).tolist()
    assert (rows + vector).tolist() == [[2, 5], [6, 10]] == (vector + rows).tolist()
    assert rows[1] - vector == abm.Vector(4, 4)
