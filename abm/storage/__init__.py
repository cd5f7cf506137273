"""Tables of agents, the types of their columns, the heap of their lists, and the streams of their draws."""
