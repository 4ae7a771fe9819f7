from steiner.mip.node_queue import Node, NodeQueue

WARM = 1_000_000


def grow(room, nodes):
    """Search an endless tree, whose bounds rise by 10 a level. Returns the queue, the most bytes
    that it held, and the number of cold starts."""
    queue, most, cold = NodeQueue([Node()]), 0, 0
    for _ in range(nodes):
        entry = queue.take()
        cold += entry.warm is None
        bound, path = entry.node
        paths = [(*path, (len(path), kept)) for kept in (False, True)]
        children = [queue.entry(Node(bound + 10, path), "warm", WARM) for path in paths]
        queue.settle([entry], children, room)
        most = max(most, queue.nbytes)
    return queue, most, cold


def test_the_bound_goes_on_rising_once_the_warm_starts_fill_their_room():
    queue, most, cold = grow(30 * WARM, 4000)
    assert queue.least_bound >= 80  # best first reaches 110, and depth first stays at 40
    assert most < 50 * WARM and 0 < cold < 800
    assert sum(2.0 ** -len(node.decisions) for node in queue.nodes) == 1


def test_without_room_it_goes_depth_first():
    queue, _, cold = grow(0, 100)
    assert (queue.least_bound, queue.waiting, cold) == (10, 101, 1)
