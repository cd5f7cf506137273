"""Rankings: values in the order of their keys, of which the k-th is found at once. Each is a counted B+ tree.

A ranking is the address of its root, or 0 while it is empty. A node is a header and entries in the order of their keys.
An entry is a key, a value and a count: in a leaf the count is 1, and further up the value is a child and the count is
the child's total. Nodes are never merged. The room that removals leave is given back when the index is built anew.
"""

from abm.jit.structs import move_words, words_at
from abm.jit.unchecked import hot_kernel, lean_kernel
from abm.storage.memory import Worker, allocate, reserve

_SIZE, _CAPACITY, _TOTAL, _HEIGHT = range(4)
_KEY, _VALUE, _COUNT = range(4, 7)  # Of the first entry.
_ENTRY = 3  # Words.
_FEWEST, _MOST = 4, 32  # Entries in a node.

_node_at = words_at("nodes of rankings")


@hot_kernel
def total_of(root: int) -> int:
    return int(_node_at(root)[_TOTAL]) if root else 0


@hot_kernel
def _leaf_with(root: int, rank: int) -> tuple[int, int]:
    """The leaf that holds a rank, and the place in it."""
    while _node_at(root)[_HEIGHT]:
        node, entry = _node_at(root), 0
        while rank >= node[entry + _COUNT]:
            rank, entry = rank - node[entry + _COUNT], entry + _ENTRY
        root = node[entry + _VALUE]
    return root, rank


@hot_kernel
def value_at(root: int, rank: int) -> int:
    leaf, place = _leaf_with(root, rank)
    return int(_node_at(leaf)[_ENTRY * place + _VALUE])


@hot_kernel
def gather_ranked(worker: Worker, root: int) -> tuple[int, int]:
    """Put all values into the arena, and return where they start and how many they are."""
    total, done = total_of(root), 0
    start = reserve(worker, total)
    while done < total:
        node = _node_at(_leaf_with(root, done)[0])
        for place in range(node[_SIZE]):
            worker.arena[start + done + place] = node[_ENTRY * place + _VALUE]
        done += node[_SIZE]
    worker.top = start + total
    return start, total


@lean_kernel
def _up_to(address: int, key: int) -> int:
    """How many of a node's entries have this key or a lower one. The first of an inner node takes any key."""
    node = _node_at(address)
    count = 1 if node[_HEIGHT] else 0
    for place in range(count, node[_SIZE]):
        count += node[_ENTRY * place + _KEY] <= key
    return count


@lean_kernel
def _new_node(worker: Worker, capacity: int, height: int) -> int:
    address = allocate(worker, worker.world.indices.region, _KEY + _ENTRY * capacity)
    node = _node_at(address)
    node[_SIZE], node[_CAPACITY], node[_TOTAL], node[_HEIGHT] = 0, capacity, 0, height
    return address


@hot_kernel
def _entry_at(address: int, place: int) -> int:
    return address + 8 * (_KEY + _ENTRY * place)


@lean_kernel
def _put(address: int, place: int, key: int, value: int, count: int) -> None:
    node, entry = _node_at(address), _ENTRY * place
    move_words(_entry_at(address, place + 1), _entry_at(address, place), _ENTRY * (node[_SIZE] - place))
    node[entry + _KEY], node[entry + _VALUE], node[entry + _COUNT] = key, value, count
    node[_SIZE] += 1


@lean_kernel
def _moved_out(worker: Worker, address: int, kept: int, capacity: int) -> int:
    """A new node, which takes all but the first so many entries of another."""
    old = _node_at(address)
    made = _new_node(worker, capacity, old[_HEIGHT])
    new = _node_at(made)
    new[_SIZE], old[_SIZE] = old[_SIZE] - kept, kept
    move_words(_entry_at(made, 0), _entry_at(address, kept), _ENTRY * new[_SIZE])
    for place in range(new[_SIZE]):
        new[_TOTAL] += new[_ENTRY * place + _COUNT]
    old[_TOTAL] -= new[_TOTAL]
    return made


@lean_kernel
def _with_room(worker: Worker, root: int) -> int:
    if not root:
        return _new_node(worker, _FEWEST, 0)
    node = _node_at(root)
    if node[_SIZE] < node[_CAPACITY]:
        return root
    if node[_CAPACITY] < _MOST:
        return _moved_out(worker, root, 0, 2 * node[_CAPACITY])
    above = _new_node(worker, _MOST, node[_HEIGHT] + 1)
    _put(above, 0, node[_KEY], root, node[_TOTAL])
    _node_at(above)[_TOTAL] = node[_TOTAL]
    return above


@lean_kernel
def with_entry(worker: Worker, root: int, key: int, value: int) -> int:
    """Add a key that is not there, and return the root. Full nodes are split on the way down."""
    root = address = _with_room(worker, root)
    while _node_at(address)[_HEIGHT]:
        node, place = _node_at(address), _up_to(address, key) - 1
        child = node[_ENTRY * place + _VALUE]
        if _node_at(child)[_SIZE] == _MOST:
            is_last = key > _node_at(child)[_ENTRY * (_MOST - 1) + _KEY]  # Keys often rise, and leave full nodes then.
            right = _moved_out(worker, child, _MOST - 1 if is_last else _MOST // 2, _MOST)
            node[_ENTRY * place + _COUNT] = total_of(child)
            _put(address, place + 1, _node_at(right)[_KEY], right, total_of(right))
            place += key >= _node_at(right)[_KEY]
        node[_TOTAL] += 1
        node[_ENTRY * place + _COUNT] += 1
        address = node[_ENTRY * place + _VALUE]
    _put(address, _up_to(address, key), key, value, 1)
    _node_at(address)[_TOTAL] += 1
    return root


@lean_kernel
def remove_entry(root: int, key: int) -> None:
    """Take out a key that is there."""
    while _node_at(root)[_HEIGHT]:
        node, entry = _node_at(root), _ENTRY * (_up_to(root, key) - 1)
        node[_TOTAL] -= 1
        node[entry + _COUNT] -= 1
        root = node[entry + _VALUE]
    node, after = _node_at(root), _up_to(root, key)
    move_words(_entry_at(root, after - 1), _entry_at(root, after), _ENTRY * (node[_SIZE] - after))
    node[_SIZE] -= 1
    node[_TOTAL] -= 1
